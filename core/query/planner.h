// Turns a filter and an order into plans. It does no I/O and keeps no statistics: where several
// plans could be the best it gives them all, and the executor races them.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/filter/filter.h"
#include "core/index/collection_state.h"
#include "core/index/index_set.h"
#include "core/query/plan.h"
#include "core/query/sort_order.h"

namespace themis {

struct IndexChoice {
  enum class Mode : uint8_t { kAny, kNone, kNamed };

  Mode mode = Mode::kAny;
  std::string name;
};

struct PlanRequest {
  const Filter& filter;
  const SortOrder& order;
  const IndexChoice& choice;
  const IndexSet& indexes;
  const CollectionState& state;
  // Estimates the bytes of a run's range. If it is not set, no ngram or geo index is used.
  std::function<uint64_t(const KeyRun&, const KeyRange&)> size_of;
};

// At least one plan, the most promising first. Fails with kInvalidRequest if the named index does
// not exist or could miss a document.
Result<std::vector<Plan>> MakePlans(const PlanRequest& request);

// Reads the documents named by keys that are this prefix and then an id.
Plan PrefixPlan(const std::string& prefix, const SortOrder& order);

}  // namespace themis
