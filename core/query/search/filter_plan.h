// How an ngram or a geo index would serve a filter.
#pragma once

#include <optional>

#include "core/index/index.h"
#include "core/query/index_plan.h"
#include "core/query/planner.h"

namespace themis {

// Serves the one condition that has the fewest entries. Nothing if the index serves none, as with
// every other kind of index.
std::optional<Candidate> PlanWithSearchIndex(const Index& index, const Conditions& conditions,
                                             const PlanRequest& request);

}  // namespace themis
