#pragma once

#include <cstdint>

#include "core/base/result.h"
#include "core/filter/filter.h"
#include "core/query/budget.h"
#include "core/query/collection_reader.h"
#include "core/query/execution.h"

namespace themis {

struct Count {
  uint64_t count = 0;
  PlanReport report;
};

// Exact. It reads no documents if there is no filter, or if one index settles all of it.
Result<Count> CountDocuments(const CollectionReader& reader, const Filter& filter,
                             const IndexChoice& choice, const QueryBudget& budget);

}  // namespace themis
