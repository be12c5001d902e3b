#include "core/query/execution.h"

#include <algorithm>

namespace themis {
namespace {

// A step ends after this many documents or bytes. Nothing is known of sizes before the first.
constexpr size_t kDocumentsPerStep = 256;
constexpr size_t kDocumentsInFirstStep = 32;
constexpr size_t kBytesPerStep = size_t{4} << 20;

constexpr uint64_t kWorkPerScannedDocument = 2;
constexpr uint64_t kWorkPerFetchedDocument = 8;
// The most promising plan usually wins, so the others wait this long before they start. A scan of
// everything waits longer, as it wins only when much of the collection matches.
constexpr uint64_t kRivalDelay = 1'000;
constexpr uint64_t kScanDelay = 4'000;

class VisitingSink final : public DocumentSink {
 public:
  explicit VisitingSink(const std::function<Status(const StoredDocument&)>& visit)
      : visit_(visit) {}

  Result<bool> Accept(const StoredDocument& document) override {
    THEMIS_TRY(visit_(document));
    return true;
  }
  bool Reads(std::string_view /*field*/) const override { return false; }

 private:
  const std::function<Status(const StoredDocument&)>& visit_;
};

}  // namespace

Execution::Execution(const Traversal& traversal, const Filter& filter, const Plan& plan,
                     DocumentSink& sink)
    : reader_(traversal.reader),
      filter_(filter),
      plan_(plan),
      sink_(sink),
      sink_reads_([&sink](std::string_view field) { return sink.Reads(field); }) {
  if (plan.source == Plan::Source::kDocuments) {
    documents_.emplace(reader_, RangesAfterCursor(traversal, plan, plan.runs.front()),
                       plan.direction);
  } else {
    ids_ = OpenIds(traversal, plan);
  }
}

Result<bool> Execution::Step() { return ids_ ? StepThroughIds() : StepThroughDocuments(); }

Status Execution::Finish(const QueryBudget& budget) {
  for (bool more = true; more;) {
    THEMIS_TRY(budget.Check());
    THEMIS_ASSIGN(more, Step());
  }
  return {};
}

[[gnu::flatten]] Result<bool> Execution::StepThroughDocuments() {
  size_t size_bytes = 0;
  for (size_t i = 0; i < kDocumentsPerStep && size_bytes < kBytesPerStep; ++i) {
    THEMIS_ASSIGN(const bool found, documents_->Next());
    if (!found) return false;
    ++documents_read_;
    const std::string_view record = documents_->value();
    size_bytes += record.size();
    THEMIS_ASSIGN(const bool more, Offer(KeySchema::IdOfEntityKey(documents_->key()), record));
    if (!more) return false;
  }
  return true;
}

Result<bool> Execution::StepThroughIds() {
  const size_t most =
      largest_record_bytes_ == 0
          ? kDocumentsInFirstStep
          : std::clamp<size_t>(kBytesPerStep / largest_record_bytes_, 1, kDocumentsPerStep);
  // When the filter turns many away, fetching only the few still wanted would crawl.
  const size_t wanted = std::clamp<size_t>(std::max(sink_.Wanted(), documents_read_ / 8), 1, most);
  std::vector<std::string> keys;
  keys.reserve(wanted);
  THEMIS_ASSIGN(const bool more_ids, ids_->Fill(wanted, keys));
  if (keys.empty()) return more_ids;

  for (std::string& key : keys) key = KeySchema::EntityKey(key);
  THEMIS_ASSIGN(const auto records, reader_.snapshot->GetMany(reader_.family, keys));
  documents_read_ += keys.size();
  for (size_t i = 0; i < keys.size(); ++i) {
    const std::optional<std::string>& record = records[i];
    if (!record) continue;
    largest_record_bytes_ = std::max(largest_record_bytes_, record->size());
    THEMIS_ASSIGN(const bool more, Offer(KeySchema::IdOfEntityKey(keys[i]), *record));
    if (!more) return false;
  }
  return more_ids;
}

Result<bool> Execution::Offer(std::string_view id, std::string_view record) {
  THEMIS_ASSIGN(const std::optional<StoredDocument> document,
                reader_.Select(id, record, filter_, sink_reads_, scratch_));
  if (!document) return true;
  return sink_.Accept(*document);
}

uint64_t Execution::work() const {
  return ids_ ? ids_->keys_read() + documents_read_ * kWorkPerFetchedDocument
              : documents_read_ * kWorkPerScannedDocument;
}

PlanReport Execution::report() const {
  return {plan_.index_names, ids_ ? ids_->keys_read() : 0, documents_read_};
}

Result<std::vector<Plan>> PlansFor(const CollectionReader& reader, const Filter& filter,
                                   const SortOrder& order, const IndexChoice& choice) {
  if (reader.includes_deleted && choice.mode == IndexChoice::Mode::kNamed) {
    return Error(Code::kInvalidRequest,
                 "deleted documents are in no index; leave out 'use_index' or 'include_deleted'");
  }
  CollectionState state;
  if (!reader.indexes->value_indexes().empty()) {
    THEMIS_ASSIGN(state, CollectionState::Load(*reader.snapshot, reader.family));
  }
  PlanRequest request = {filter, order, choice, *reader.indexes, state};
  if (!reader.NeedsScan()) {
    request.size_of = [&](const KeyRun& run, const KeyRange& range) {
      return reader.snapshot->ApproximateSize(run.family.value_or(reader.family), range);
    };
  }
  return MakePlans(request);
}

void DropRivalScan(std::vector<Plan>& plans) {
  if (plans.size() > 1 && plans.back().ScansEverything()) plans.pop_back();
}

Result<RaceResult> Race(const Traversal& traversal, const Filter& filter,
                        std::span<const Plan> plans,
                        const std::function<DocumentSink&(size_t position)>& sink_at,
                        const QueryBudget& budget) {
  std::vector<std::optional<Execution>> executions(plans.size());
  const auto cost_of = [&](size_t i) {
    const uint64_t delay = plans[i].ScansEverything() ? kScanDelay : kRivalDelay;
    return (i == 0 ? 0 : delay) + (executions[i] ? executions[i]->work() : 0);
  };
  while (true) {
    THEMIS_TRY(budget.Check());
    size_t next = 0;
    for (size_t i = 1; i < plans.size(); ++i) {
      if (cost_of(i) < cost_of(next)) next = i;
    }
    std::optional<Execution>& execution = executions[next];
    if (!execution) execution.emplace(traversal, filter, plans[next], sink_at(next));
    THEMIS_ASSIGN(const bool more, execution->Step());
    if (!more) return RaceResult{next, execution->report()};
  }
}

Status ForEachMatch(const CollectionReader& reader, const Filter& filter, const IndexChoice& choice,
                    const QueryBudget& budget,
                    const std::function<Status(const StoredDocument&)>& visit) {
  const SortOrder by_id;
  const std::optional<Cursor> from_start;
  THEMIS_ASSIGN(const std::vector<Plan> plans, PlansFor(reader, filter, by_id, choice));
  VisitingSink sink(visit);
  return Execution({reader, by_id, from_start, budget.memory_bytes()}, filter, plans.front(), sink)
      .Finish(budget);
}

}  // namespace themis
