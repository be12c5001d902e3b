// How one value index would serve some conditions in some order.
#pragma once

#include <bitset>
#include <cstddef>
#include <optional>

#include "core/index/collection_state.h"
#include "core/index/value_index.h"
#include "core/query/bounds.h"
#include "core/query/plan.h"
#include "core/query/sort_order.h"

namespace themis {

// Each merged run needs an iterator of its own.
inline constexpr size_t kMaxMergedRuns = 64;

// A plan with what the planner compares it by.
struct Candidate {
  Plan plan;
  std::bitset<64> used;  // which of the first conditions narrow it
  size_t equal_fields = 0;
  bool few = false;  // it names each document by its id or a unique value
};

// Nothing if the index is sparse or partial and could lack a document that meets the conditions.
std::optional<Candidate> PlanWithIndex(const ValueIndex& index, const IndexState& state,
                                       const Conditions& conditions, const SortOrder& order);

}  // namespace themis
