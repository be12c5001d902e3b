#include "core/query/search/filter_plan.h"

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "core/filter/geo/region.h"
#include "core/index/geo/geo_index.h"
#include "core/index/ngram/ngram_index.h"

namespace themis {
namespace {

// Enough to find a rare trigram. Each costs a look at the tables' indexes.
constexpr size_t kMaxRunsCompared = 64;

// Some entries that name every document that meets one condition.
struct ConditionRun {
  size_t condition = 0;
  KeyRun run;
  bool is_by_id = false;  // each key is the run's prefix and an id
};

void AddRuns(const NgramIndex& index, const Filter& condition, size_t position,
             std::vector<ConditionRun>& runs) {
  if (condition.path != index.field()) return;
  for (GramProbe& probe : index.ProbesFor(condition.op, condition.operand.view().AsString())) {
    ConditionRun& added = runs.emplace_back(
        ConditionRun{position, {probe.prefix, {probe.keys}, index.family()}, probe.is_whole});
    added.run.admits = std::bind_front(&GramProbe::MayMatch, std::move(probe));
  }
}

void AddRuns(const GeoIndex& index, const Filter& condition, size_t position,
             std::vector<ConditionRun>& runs) {
  if (!condition.region || index.fields().size() != 1 || condition.path != index.fields().front()) {
    return;
  }
  KeyRun run = {index.Prefix(), {}, index.family()};
  for (const GeoCell cell : condition.region->Covering()) run.ranges.push_back(index.KeysIn(cell));
  run.admits = [region = *condition.region,
                entry = GeoEntry()](std::string_view value) mutable -> Result<bool> {
    THEMIS_TRY(entry.Decode(value));
    return std::ranges::any_of(entry.points,
                               [&](GeoPoint point) { return region.Contains(point); });
  };
  runs.push_back({position, std::move(run)});
}

ConditionRun& Shortest(std::vector<ConditionRun>& runs, const PlanRequest& request) {
  if (runs.size() == 1) return runs.front();
  std::vector<uint64_t> sizes;
  for (const ConditionRun& each : runs) {
    uint64_t& size = sizes.emplace_back();
    for (const KeyRange& range : each.run.ranges) size += request.size_of(each.run, range);
  }
  return runs[std::ranges::min_element(sizes) - sizes.begin()];
}

}  // namespace

std::optional<Candidate> PlanWithSearchIndex(const Index& index, const Conditions& conditions,
                                             const PlanRequest& request) {
  const auto* ngram = dynamic_cast<const NgramIndex*>(&index);
  const auto* geo = dynamic_cast<const GeoIndex*>(&index);
  if ((ngram == nullptr && geo == nullptr) || !request.size_of) return std::nullopt;
  std::vector<ConditionRun> runs;
  for (size_t i = 0; i < conditions.size() && runs.size() < kMaxRunsCompared; ++i) {
    if (ngram != nullptr) AddRuns(*ngram, *conditions[i], i, runs);
    if (geo != nullptr) AddRuns(*geo, *conditions[i], i, runs);
  }
  if (runs.empty()) return std::nullopt;

  ConditionRun& chosen = Shortest(runs, request);
  Candidate candidate = {.plan = {.index_names = {index.name()},
                                  .fully_ordered = chosen.is_by_id && request.order.fields.empty(),
                                  .direction = request.order.id_direction,
                                  .repeats = !chosen.is_by_id,
                                  .narrows = true}};
  candidate.plan.runs.push_back(std::move(chosen.run));
  if (chosen.condition < candidate.used.size()) candidate.used[chosen.condition] = true;
  return candidate;
}

}  // namespace themis
