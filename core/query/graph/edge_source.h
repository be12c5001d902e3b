#pragma once

#include <cstddef>
#include <memory>
#include <string_view>

#include "core/base/result.h"
#include "core/index/graph/adjacency_cache.h"
#include "core/index/graph/graph_index.h"
#include "core/query/budget.h"
#include "core/query/collection_reader.h"

namespace themis {

// The edges that a reader sees, and perhaps some that have expired. For one thread at a time.
class EdgeSource {
 public:
  virtual ~EdgeSource() = default;

  // Null if there are none.
  virtual Result<AdjacencyPtr> EdgesOf(std::string_view vertex, EdgeSide side) = 0;
};

// It reads the index, or for the past scans the documents once. The arguments outlive it.
std::unique_ptr<EdgeSource> OpenEdges(const CollectionReader& reader, const GraphIndex& index,
                                      AdjacencyCache& cache, const QueryBudget& budget);

// Fails with kTooLarge if a graph query may not hold so much.
Status CheckGraphMemory(size_t size_bytes, const QueryBudget& budget);

}  // namespace themis
