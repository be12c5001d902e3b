#include "core/query/search/best_documents.h"

#include <limits>
#include <tuple>
#include <utility>
#include <vector>

#include "core/index/index_set.h"
#include "core/query/execution.h"

namespace themis {
namespace {

// In the units of Execution::work().
constexpr uint64_t kWorkPerDocumentTurnedAway = 12;
constexpr uint64_t kWorkPerJudgement = 40;
// Most filters let enough documents through before this many have been turned away.
constexpr uint64_t kTurnedAwayBeforeRace = 128;

auto OrderOf(Standing standing, std::string_view id) {
  return std::tuple(-standing.merit, standing.tie, id);
}

}  // namespace

bool Shortlist::Contender::operator<(const Contender& other) const {
  return OrderOf(standing, id) < OrderOf(other.standing, other.id);
}

std::optional<double> Shortlist::bar() const {
  if (kept_.size() < limit_) return std::nullopt;
  return kept_.rbegin()->standing.merit;
}

bool Shortlist::WouldKeep(std::string_view id, Standing standing) const {
  return kept_.size() < limit_ ||
         OrderOf(standing, id) < OrderOf(kept_.rbegin()->standing, kept_.rbegin()->id);
}

void Shortlist::Add(std::string_view id, Standing standing, bool may_repeat) {
  if (!WouldKeep(id, standing)) return;
  if (may_repeat) {
    const auto [known, is_new] = repeating_.try_emplace(std::string(id), standing);
    if (!is_new) {
      if (OrderOf(known->second, id) <= OrderOf(standing, id)) return;
      kept_.erase({std::exchange(known->second, standing), known->first});
    }
  }
  kept_.insert({standing, std::string(id)});
  if (kept_.size() <= limit_) return;
  repeating_.erase(kept_.rbegin()->id);
  kept_.erase(std::prev(kept_.end()));
}

Ranking Shortlist::Take() {
  Ranking ranking;
  ranking.reserve(kept_.size());
  while (!kept_.empty()) {
    Contender first = std::move(kept_.extract(kept_.begin()).value());
    ranking.push_back({std::move(first.id), first.standing.merit});
  }
  return ranking;
}

// Judges the documents that the filter's best plan gives.
class BestDocuments::FilterRun final : public DocumentSink {
 public:
  FilterRun(const BestDocuments& owner, Plan plan)
      : owner_(owner),
        plan_(std::move(plan)),
        traversal_{owner.request_.reader, by_id_, from_start_,
                   owner.request_.budget.memory_bytes()},
        shortlist_(owner.request_.limit),
        execution_(traversal_, owner.request_.filter, plan_, *this) {}

  Result<bool> Accept(const StoredDocument& document) override {
    ++judged_;
    THEMIS_ASSIGN(const std::optional<Standing> standing, owner_.judge_(document));
    if (standing) shortlist_.Add(document.id, *standing);
    return true;
  }
  bool Reads(std::string_view field) const override { return owner_.index_.Reads(field); }

  Result<bool> Step() { return execution_.Step(); }
  uint64_t work() const { return execution_.work() + judged_ * kWorkPerJudgement; }
  Shortlist TakeShortlist() { return std::move(shortlist_); }

 private:
  const BestDocuments& owner_;
  const Plan plan_;
  const SortOrder by_id_;
  const std::optional<Cursor> from_start_;
  const Traversal traversal_;
  Shortlist shortlist_;
  Execution execution_;
  uint64_t judged_ = 0;
};

BestDocuments::BestDocuments(const RankRequest& request, const Index& index, Judge judge)
    : request_(request),
      index_(index),
      judge_(std::move(judge)),
      admits_all_(request.filter.MatchesEverything() &&
                  request.reader.indexes->ttl_indexes().empty()),
      shortlist_(request.limit) {}

BestDocuments::~BestDocuments() = default;

Status BestDocuments::Offer(std::string_view id, Standing standing, Offered offered) {
  if (settled_ || !shortlist_.WouldKeep(id, standing)) return {};
  const bool unconfirmed = offered == Offered::kUnconfirmed;
  std::optional<Standing> confirmed = standing;
  if (unconfirmed || !admits_all_) {
    THEMIS_TRY(request_.budget.Check());
    const CollectionReader& reader = request_.reader;
    THEMIS_ASSIGN(const bool found,
                  reader.snapshot->Get(reader.family, KeySchema::EntityKey(id), record_));
    if (!found) return {};
    const auto wanted = [&](std::string_view field) { return unconfirmed && index_.Reads(field); };
    THEMIS_ASSIGN(const std::optional<StoredDocument> document,
                  reader.Select(id, record_, request_.filter, wanted, scratch_));
    if (!document) {
      if (++turned_away_ < kTurnedAwayBeforeRace) return {};
      return RunFilterUpTo(turned_away_ * kWorkPerDocumentTurnedAway);
    }
    if (unconfirmed) {
      THEMIS_ASSIGN(confirmed, judge_(*document));
    }
  }
  if (confirmed) shortlist_.Add(id, *confirmed, offered == Offered::kPerhapsAgain);
  return {};
}

Status BestDocuments::JudgeAll() { return RunFilterUpTo(std::numeric_limits<uint64_t>::max()); }

Status BestDocuments::RunFilterUpTo(uint64_t work) {
  if (!rival_) {
    THEMIS_ASSIGN(std::vector<Plan> plans, PlansFor(request_.reader, request_.filter, {}, {}));
    rival_ = std::make_unique<FilterRun>(*this, std::move(plans.front()));
  }
  while (!settled_ && rival_->work() < work) {
    THEMIS_TRY(request_.budget.Check());
    THEMIS_ASSIGN(const bool more, rival_->Step());
    if (more) continue;
    shortlist_ = rival_->TakeShortlist();
    settled_ = true;
  }
  return {};
}

}  // namespace themis
