#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/query/graph/frontiers.h"

namespace themis {

// The least that a path must still grow to reach its end and its required vertices, learnt by
// searching backwards from them. Those searches stop at a fixed size, which only weakens a bound.
class PathBounds {
 public:
  // The graph outlives it.
  PathBounds(Subgraph& graph, Heading heading, std::optional<Vertex> end,
             std::span<const Vertex> required);

  // Learns what is needed to rule out paths of more edges, or of a higher cost.
  Status CoverLength(size_t length);
  Status CoverCost(double cost);

  // `visits` tells by vertex how often the path has been there. At least BreadthFirst::kNever if it
  // cannot be done.
  size_t EdgesToGo(Vertex vertex, std::span<const uint32_t> visits) const;
  double CostToGo(Vertex vertex) const { return costs_ ? costs_->LeastCostTo(vertex) : 0; }

 private:
  size_t EdgesToEnd(Vertex vertex) const { return to_end_ ? to_end_->LeastDepthOf(vertex) : 0; }

  std::optional<BreadthFirst> to_end_;
  std::optional<CheapestFirst> costs_;
  std::vector<std::pair<Vertex, BreadthFirst>> to_required_;
};

}  // namespace themis
