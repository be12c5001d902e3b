#include "core/query/vector/vector_ranker.h"

#include <algorithm>
#include <limits>
#include <unordered_map>
#include <utility>

#include "core/entity/members.h"
#include "core/index/index_set.h"
#include "core/query/vector/nearest_matches.h"

namespace themis {
namespace {

constexpr size_t kDefaultEf = 64;
constexpr int64_t kMostEf = 100'000;
constexpr size_t kMostCandidates = 100'000;
// About what it costs to find and check one candidate, as Execution::work() counts.
constexpr uint64_t kWorkPerCandidate = 24;
constexpr uint64_t kHeadStart = 2048;
constexpr uint64_t kAllWork = std::numeric_limits<uint64_t>::max();

// The far end of a walk's results is its least certain part, so it is left out.
size_t EfFor(size_t count) { return count + count / 2; }

// One search. It takes the nearest vectors, and checks their documents. While too few of them pass
// it takes more, and by turns spends as much on finding all that match. So a filter that many pass
// is served by the graph, and a selective one by exact search, and a wrong guess costs little.
class VectorSearch {
 public:
  VectorSearch(const RankRequest& request, const VectorIndex& index, std::vector<float> point)
      : request_(request), index_(index), point_(std::move(point)) {}

  Result<Ranking> ByScan() const {
    NearestMatches matches(request_, index_, nullptr, point_);
    THEMIS_TRY(matches.Advance(kAllWork));
    return RankingOf(matches.Take());
  }

  // Without `ef` it is exact.
  Result<Ranking> ByIndex(const VectorSource& source, std::optional<size_t> ef) {
    const size_t limit = request_.limit;
    if (request_.filter.MatchesEverything() && request_.reader.indexes->ttl_indexes().empty()) {
      THEMIS_ASSIGN(std::vector<Neighbor> nearest, source.Nearest({point_, limit, ef}));
      return RankingOf(std::move(nearest));
    }
    NearestMatches matches(request_, index_, &source, point_);
    THEMIS_ASSIGN(const bool seems_selective, matches.SeemsSelective());
    THEMIS_ASSIGN(const bool was_selective, matches.Advance(seems_selective ? kHeadStart : 0));
    if (was_selective) return RankingOf(matches.Take());
    for (size_t count = std::max(limit, ef.value_or(kDefaultEf) * 2 / 3);;) {
      THEMIS_ASSIGN(std::vector<Neighbor> candidates, source.Nearest({point_, count, ef}));
      const bool has_all = candidates.size() < count;
      THEMIS_ASSIGN(std::vector<Neighbor> passed, FirstThatPass(std::move(candidates)));
      if (passed.size() == limit || has_all) return RankingOf(std::move(passed));

      count *= std::clamp<size_t>(2 * limit / (passed.size() + 1), 2, 8);
      if (ef) ef = std::max(*ef, EfFor(count));
      THEMIS_ASSIGN(
          const bool finished,
          matches.Advance(count > kMostCandidates ? kAllWork : count * kWorkPerCandidate));
      if (finished) return RankingOf(matches.Take());
    }
  }

 private:
  Result<std::vector<Neighbor>> FirstThatPass(std::vector<Neighbor> candidates) {
    const FieldTest filtered = [&](std::string_view field) { return request_.filter.Reads(field); };
    std::vector<Neighbor> passed;
    std::string buffer;
    for (Neighbor& candidate : candidates) {
      const auto [verdict, is_new] = verdicts_.try_emplace(candidate.id);
      if (is_new) {
        THEMIS_TRY(request_.budget.Check());
        THEMIS_ASSIGN(const std::optional<StoredDocument> document,
                      request_.reader.Get(candidate.id, buffer, ReadMode::kNormal, filtered));
        verdict->second = document && request_.filter.Matches(*document);
      }
      if (verdict->second) passed.push_back(std::move(candidate));
      if (passed.size() == request_.limit) break;
    }
    return passed;
  }

  Ranking RankingOf(std::vector<Neighbor> neighbors) const {
    Ranking ranking;
    ranking.reserve(neighbors.size());
    for (Neighbor& neighbor : neighbors) {
      ranking.push_back({.id = std::move(neighbor.id),
                         .score = index_.space().ScoreOf(neighbor.gap),
                         .distance = index_.space().DistanceOf(neighbor.gap)});
    }
    return ranking;
  }

  const RankRequest& request_;
  const VectorIndex& index_;
  const std::vector<float> point_;
  std::unordered_map<std::string, bool> verdicts_;
};

}  // namespace

Result<Ranking> RankByVector(const RankRequest& request, ValueView clause,
                             const VectorMemory& memory) {
  THEMIS_TRY(CheckMembers(clause, "'vector'", {"value", "ef", "exact", "index"}));
  const ValueView value = clause.Find("value");
  if (!IsGiven(value)) {
    return Error(Code::kInvalidRequest, "'vector' needs 'value', an array of numbers");
  }
  const auto usual_ef = static_cast<int64_t>(std::max(kDefaultEf, EfFor(request.limit)));
  THEMIS_ASSIGN(const size_t ef, IntMember(clause, "ef", usual_ef, 1, kMostEf));
  THEMIS_ASSIGN(const bool exact, BoolMember(clause, "exact", false));
  THEMIS_ASSIGN(const IndexPtr chosen, ChooseIndex(request.reader, "vector", clause));
  const auto& index = static_cast<const VectorIndex&>(*chosen);
  const Result<std::vector<float>> vector = index.ReadVector(value);
  if (!vector) {
    return Error(Code::kInvalidValue, "the 'value' to search for {}", vector.error().message());
  }

  VectorSearch search(request, index, index.space().PointOf(*vector));
  if (request.reader.NeedsScan()) return search.ByScan();
  THEMIS_ASSIGN(const VectorSource source,
                VectorSource::Open(*request.reader.snapshot, index, memory, request.budget));
  return search.ByIndex(source, exact ? std::nullopt : std::optional(std::max(ef, request.limit)));
}

}  // namespace themis
