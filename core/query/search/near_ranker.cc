#include "core/query/search/near_ranker.h"

#include <algorithm>
#include <limits>
#include <memory>
#include <utility>

#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/index/geo/geo_index.h"
#include "core/query/search/best_documents.h"

namespace themis {
namespace {

// A cell with more entries than the search's limit, brought within these, is split.
constexpr size_t kFewestEntriesPerCell = 24;
constexpr size_t kMostEntriesPerCell = 256;

struct NearClause {
  // The merit is the negative distance.
  std::optional<Standing> StandingOf(const std::vector<GeoPoint>& points) const {
    double nearest_m = std::numeric_limits<double>::infinity();
    for (const GeoPoint point : points) nearest_m = std::min(nearest_m, DistanceM(center, point));
    if (nearest_m > max_distance_m) return std::nullopt;
    return Standing{-nearest_m};
  }

  GeoPoint center;
  double max_distance_m = 4 * kEarthRadiusM;  // further than any point
};

Result<NearClause> ParseNearClause(ValueView clause) {
  THEMIS_TRY(CheckMembers(clause, "'near'", {"point", "max_distance_m", "index"}));
  const std::optional<GeoPoint> center = GeoPoint::From(clause.Find("point"));
  if (!center) {
    return Error(Code::kInvalidRequest, "the 'point' of 'near' must be {}, not {}", kPointForms,
                 Excerpt(clause.Find("point")));
  }
  NearClause near = {*center};
  const ValueView most = clause.Find("max_distance_m");
  if (!IsGiven(most)) return near;
  if (!most.is_number() || most.AsDouble() < 0) {
    return Error(Code::kInvalidRequest,
                 "'max_distance_m' must be a number of metres from 0 up, not {}", Excerpt(most));
  }
  near.max_distance_m = std::min(near.max_distance_m, most.AsDouble());
  return near;
}

// Reads cells nearest first, until none is left that could hold one of the best. It reads no entry
// twice: of a crowded cell it takes the first few, and leaves the rest to the cell's quarters.
class CellSearch {
 public:
  CellSearch(const RankRequest& request, const GeoIndex& index, const NearClause& near,
             BestDocuments& best)
      : budget_(request.budget),
        index_(index),
        near_(near),
        best_(best),
        entries_per_cell_(std::clamp(request.limit, kFewestEntriesPerCell, kMostEntriesPerCell)),
        entries_(request.reader.snapshot->NewIterator(index.family(),
                                                      KeyRange::WithPrefix(index.Prefix()))) {}

  Status Run() {
    for (const GeoCell cell : GeoCell::Around(near_.center, near_.max_distance_m)) Queue(cell, {});
    while (!waiting_.empty() && waiting_.front().distance_m <= ReachM() && !best_.settled()) {
      THEMIS_TRY(budget_.Check());
      std::ranges::pop_heap(waiting_, std::greater(), &WaitingCell::distance_m);
      const WaitingCell nearest = std::move(waiting_.back());
      waiting_.pop_back();
      THEMIS_TRY(Read(nearest));
    }
    return {};
  }

 private:
  struct WaitingCell {
    double distance_m;
    GeoCell cell;
    KeyRange unread;
  };

  double ReachM() const { return -best_.bar().value_or(-near_.max_distance_m); }

  void Queue(GeoCell cell, std::string_view first_unread) {
    KeyRange keys = index_.KeysIn(cell);
    if (keys.end <= first_unread) return;
    const double distance_m = cell.LeastDistanceM(near_.center);
    if (distance_m > ReachM()) return;
    if (keys.begin < first_unread) keys.begin = first_unread;
    waiting_.push_back({distance_m, cell, std::move(keys)});
    std::ranges::push_heap(waiting_, std::greater(), &WaitingCell::distance_m);
  }

  Status Read(const WaitingCell& waiting) {
    entries_->Seek(waiting.unread.begin);
    for (size_t count = 0; entries_->Valid(); entries_->Next(), ++count) {
      const std::string_view key = entries_->key();
      if (key >= waiting.unread.end) return {};
      if (count == entries_per_cell_) {
        Postpone(waiting.cell, key);
        return {};
      }
      THEMIS_TRY(entry_.Decode(entries_->value()));
      const std::optional<Standing> standing = near_.StandingOf(entry_.points);
      if (!standing || -standing->merit > ReachM()) continue;
      THEMIS_ASSIGN(const std::string_view id, IdOfEntry(key));
      using enum BestDocuments::Offered;
      THEMIS_TRY(best_.Offer(id, *standing, entry_.has_siblings ? kPerhapsAgain : kOnce));
    }
    return entries_->status();
  }

  void Postpone(GeoCell cell, std::string_view first_unread) {
    if (cell.is_smallest()) return Queue(cell, first_unread);
    for (const GeoCell quarter : cell.Quarters()) Queue(quarter, first_unread);
  }

  const QueryBudget& budget_;
  const GeoIndex& index_;
  const NearClause& near_;
  BestDocuments& best_;
  const size_t entries_per_cell_;
  const std::unique_ptr<Iterator> entries_;
  std::vector<WaitingCell> waiting_;  // a heap with the nearest on top
  GeoEntry entry_;
};

}  // namespace

Result<Ranking> RankByNearness(const RankRequest& request, ValueView clause) {
  THEMIS_ASSIGN(const NearClause near, ParseNearClause(clause));
  THEMIS_ASSIGN(const IndexPtr chosen, ChooseIndex(request.reader, "geo", clause));
  const auto& index = dynamic_cast<const GeoIndex&>(*chosen);
  BestDocuments best(request, index, [&](const StoredDocument& document) {
    // A version from before the index may hold what is not a point.
    const Result<std::vector<GeoPoint>> points = index.PointsOf(document);
    return points ? near.StandingOf(*points) : std::nullopt;
  });
  THEMIS_TRY(request.reader.NeedsScan() ? best.JudgeAll()
                                        : CellSearch(request, index, near, best).Run());
  Ranking ranking = best.Take();
  for (Ranked& ranked : ranking) {
    ranked.distance = -ranked.score;
    ranked.score = 1 / (1 - ranked.score);
  }
  return ranking;
}

}  // namespace themis
