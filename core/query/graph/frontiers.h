// The two ways in which searches spread through a subgraph, which outlives them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <queue>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "core/query/graph/subgraph.h"

namespace themis {

// A level at a time, each vertex once.
class BreadthFirst {
 public:
  // The depth of a vertex that cannot be reached. Sums of a few do not overflow.
  static constexpr size_t kNever = std::numeric_limits<uint32_t>::max();

  BreadthFirst(Subgraph& graph, std::span<const Vertex> starts, Heading heading);

  // The vertices at depth(). Empty once there are no more.
  std::span<const Vertex> level() const { return level_; }
  size_t depth() const { return depth_; }
  size_t reached() const { return reached_; }
  Status Advance();

  // The vertex's depth if it has been reached, and otherwise the least that it could be.
  size_t LeastDepthOf(Vertex vertex) const {
    if (vertex < depths_.size() && depths_[vertex] != kNever) return depths_[vertex];
    return level_.empty() ? kNever : depth_ + 1;
  }

 private:
  Result<bool> CanCross(const Arc& arc);
  void Reach(Vertex vertex);

  Subgraph& graph_;
  Heading heading_;
  std::vector<Vertex> level_;
  size_t depth_ = 0;
  size_t reached_ = 0;
  std::vector<uint32_t> depths_;
};

// Dijkstra's algorithm, a vertex at a time.
class CheapestFirst {
 public:
  static constexpr double kNever = std::numeric_limits<double>::infinity();

  CheapestFirst(Subgraph& graph, Vertex start, Heading heading);

  // Of the next vertex to be settled, or kNever.
  double next_cost() const { return queue_.empty() ? kNever : queue_.top().first; }
  size_t settled() const { return settled_; }
  size_t waiting() const { return queue_.size(); }
  // Settles it, and tells of each vertex to which that gives a cheaper way.
  Status Advance(const std::function<void(Vertex)>& improved = nullptr);

  // Of the cheapest way found so far, or kNever.
  double CostTo(Vertex vertex) const { return vertex < ways_.size() ? ways_[vertex].cost : kNever; }
  // What no way to it undercuts.
  double LeastCostTo(Vertex vertex) const { return std::min(CostTo(vertex), next_cost()); }
  // Appends the edges and vertices from this one, which is left out, back to the start.
  void TraceBack(Vertex vertex, GraphPath& path, std::vector<double>& costs) const;

 private:
  struct Way {
    double cost = kNever;
    double edge_cost = 0;
    Vertex previous = 0;
    uint32_t edge = 0;
  };
  using Waiting = std::pair<double, Vertex>;

  Subgraph& graph_;
  Vertex start_;
  Heading heading_;
  std::vector<Way> ways_;
  IdNumbers edges_;
  std::priority_queue<Waiting, std::vector<Waiting>, std::greater<>> queue_;
  size_t settled_ = 0;
  Neighborhood around_;
};

}  // namespace themis
