#include "core/query/count.h"

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "core/query/expired.h"

namespace themis {
namespace {

constexpr uint64_t kKeysBetweenChecks = 1024;

struct CountingSink final : DocumentSink {
  Result<bool> Accept(const StoredDocument& /*document*/) override {
    ++count;
    return true;
  }

  bool Reads(std::string_view /*field*/) const override { return false; }

  uint64_t count = 0;
};

Result<Count> CountAll(const CollectionReader& reader, const QueryBudget& budget) {
  THEMIS_ASSIGN(const CollectionState state,
                CollectionState::Load(*reader.snapshot, reader.family));
  Count result = {state.documents};
  THEMIS_TRY(ForEachExpiredId(reader, budget, [&](std::span<const std::string> ids) -> Status {
    result.count -= ids.size();
    result.report.keys_read += ids.size();
    return {};
  }));
  return result;
}

Result<Count> CountKeys(const CollectionReader& reader, const Filter& filter, const Plan& plan,
                        const QueryBudget& budget) {
  Count result = {.report = {plan.index_names}};
  for (const KeyRun& run : plan.runs) {
    RangeWalk walk(reader, run.ranges);
    while (true) {
      THEMIS_ASSIGN(const bool found, walk.Next());
      if (!found) break;
      if (++result.count % kKeysBetweenChecks == 0) THEMIS_TRY(budget.Check());
    }
  }
  result.report.keys_read = result.count;
  THEMIS_TRY(ForEachExpired(reader, std::bind_front(&Filter::Reads, &filter), budget,
                            [&](const StoredDocument& document) -> Status {
                              ++result.report.documents_read;
                              if (filter.Matches(document)) --result.count;
                              return {};
                            }));
  return result;
}

}  // namespace

Result<Count> CountDocuments(const CollectionReader& reader, const Filter& filter,
                             const IndexChoice& choice, const QueryBudget& budget) {
  if (filter.MatchesEverything() && reader.count_is_stored &&
      choice.mode == IndexChoice::Mode::kAny) {
    return CountAll(reader, budget);
  }
  const SortOrder by_id;
  THEMIS_ASSIGN(std::vector<Plan> plans, PlansFor(reader, filter, by_id, choice));
  const auto covered = std::ranges::find_if(plans, &Plan::covered);
  if (covered != plans.end() && CanListExpired(reader)) {
    return CountKeys(reader, filter, *covered, budget);
  }
  DropRivalScan(plans);

  const std::optional<Cursor> from_start;
  std::vector<CountingSink> sinks(plans.size());
  const auto sink_at = [&](size_t position) -> DocumentSink& { return sinks[position]; };
  THEMIS_ASSIGN(RaceResult race, Race({reader, by_id, from_start, budget.memory_bytes()}, filter,
                                      plans, sink_at, budget));
  return Count{sinks[race.winner].count, std::move(race.report)};
}

}  // namespace themis
