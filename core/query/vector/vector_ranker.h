#pragma once

#include "core/base/result.h"
#include "core/index/vector/vector_memory.h"
#include "core/query/search/ranker.h"

namespace themis {

// Ranks by nearness to the `value` of a search's member `vector`, which may also have `ef`, `exact`
// and `index`. A value that the index would refuse fails with kInvalidValue.
Result<Ranking> RankByVector(const RankRequest& request, ValueView clause,
                             const VectorMemory& memory);

}  // namespace themis
