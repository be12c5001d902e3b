#include "core/query/graph/frontiers.h"

namespace themis {

BreadthFirst::BreadthFirst(Subgraph& graph, std::span<const Vertex> starts, Heading heading)
    : graph_(graph), heading_(heading), depths_(graph.size(), kNever) {
  for (const Vertex start : starts) {
    if (depths_[start] == kNever) Reach(start);
  }
}

Status BreadthFirst::Advance() {
  ++depth_;
  Neighborhood around;
  for (const Vertex vertex : std::exchange(level_, {})) {
    THEMIS_TRY(graph_.Around(vertex, heading_, around));
    depths_.resize(graph_.size(), kNever);
    for (const Arc& arc : around.arcs) {
      if (depths_[arc.neighbor] != kNever) continue;
      THEMIS_ASSIGN(const bool can_cross, CanCross(arc));
      if (can_cross) Reach(arc.neighbor);
    }
  }
  return {};
}

Result<bool> BreadthFirst::CanCross(const Arc& arc) {
  THEMIS_ASSIGN(const bool admitted, graph_.Admits(arc.neighbor));
  for (uint32_t edge = arc.first_edge; admitted && edge < arc.end_edge; ++edge) {
    THEMIS_ASSIGN(const std::optional<double> cost, graph_.CostOf(arc.list->Edge(edge)));
    if (cost) return true;
  }
  return false;
}

void BreadthFirst::Reach(Vertex vertex) {
  depths_[vertex] = depth_;
  level_.push_back(vertex);
  ++reached_;
}

CheapestFirst::CheapestFirst(Subgraph& graph, Vertex start, Heading heading)
    : graph_(graph), start_(start), heading_(heading), ways_(graph.size()) {
  ways_[start].cost = 0;
  queue_.emplace(0, start);
}

Status CheapestFirst::Advance(const std::function<void(Vertex)>& improved) {
  const auto [cost, vertex] = queue_.top();
  queue_.pop();
  ++settled_;
  THEMIS_TRY(graph_.Around(vertex, heading_, around_));
  ways_.resize(graph_.size());
  const size_t bytes_before = edges_.memory_bytes();
  for (const Arc& arc : around_.arcs) {
    THEMIS_ASSIGN(const bool admitted, graph_.Admits(arc.neighbor));
    // Edges back to settled vertices are weighed too: those are where a negative weight would show.
    for (uint32_t position = arc.first_edge; admitted && position < arc.end_edge; ++position) {
      const std::string_view edge = arc.list->Edge(position);
      THEMIS_ASSIGN(const std::optional<double> edge_cost, graph_.CostOf(edge));
      if (!edge_cost || cost + *edge_cost >= ways_[arc.neighbor].cost) continue;
      ways_[arc.neighbor] = {cost + *edge_cost, *edge_cost, vertex, edges_.NumberOf(edge)};
      queue_.emplace(cost + *edge_cost, arc.neighbor);
      if (improved) improved(arc.neighbor);
    }
  }
  while (!queue_.empty() && queue_.top().first > ways_[queue_.top().second].cost) queue_.pop();
  return graph_.Hold(edges_.memory_bytes() - bytes_before);
}

void CheapestFirst::TraceBack(Vertex vertex, GraphPath& path, std::vector<double>& costs) const {
  for (; vertex != start_; vertex = ways_[vertex].previous) {
    const Way& way = ways_[vertex];
    path.edges.emplace_back(edges_.IdOf(way.edge));
    path.vertices.emplace_back(graph_.IdOf(way.previous));
    costs.push_back(way.edge_cost);
  }
}

}  // namespace themis
