#include "core/query/graph/shortest_path.h"

#include <algorithm>
#include <numeric>

#include "core/entity/json.h"
#include "core/query/graph/frontiers.h"

namespace themis {
namespace {

GraphPath PathThrough(const Subgraph& graph, Vertex meeting, const CheapestFirst& forward,
                      const CheapestFirst& backward) {
  GraphPath path = {{std::string(graph.IdOf(meeting))}};
  std::vector<double> costs;
  forward.TraceBack(meeting, path, costs);
  std::ranges::reverse(path.vertices);
  std::ranges::reverse(path.edges);
  std::ranges::reverse(costs);
  backward.TraceBack(meeting, path, costs);
  // From the start, so that it is rounded as a client's own sum would be.
  path.cost = std::accumulate(costs.begin(), costs.end(), 0.0);
  return path;
}

}  // namespace

// It spreads from both ends, and so visits about the square root of what one end would.
Result<GraphPath> FindShortestPath(const GraphData& data, const ShortestPathQuery& query) {
  Subgraph graph(data, query.rules);
  THEMIS_ASSIGN(const Vertex from, graph.Require(query.from));
  THEMIS_ASSIGN(const Vertex to, graph.Require(query.to));
  graph.Exempt(from);
  THEMIS_ASSIGN(const bool may_arrive, graph.Admits(to));

  CheapestFirst forward(graph, from, query.heading);
  CheapestFirst backward(graph, to, Reversed(query.heading));
  double least_cost = CheapestFirst::kNever;
  Vertex meeting = from;
  const std::function<void(Vertex)> try_meeting = [&](Vertex vertex) {
    const double cost = forward.CostTo(vertex) + backward.CostTo(vertex);
    if (cost >= least_cost) return;
    least_cost = cost;
    meeting = vertex;
  };
  if (may_arrive) {
    try_meeting(from);
    THEMIS_TRY(forward.Advance(try_meeting));
    THEMIS_TRY(backward.Advance(try_meeting));
    while (forward.next_cost() + backward.next_cost() < least_cost) {
      const bool forward_is_smaller =
          forward.settled() + forward.waiting() <= backward.settled() + backward.waiting();
      THEMIS_TRY((forward_is_smaller ? forward : backward).Advance(try_meeting));
    }
  }
  if (least_cost != CheapestFirst::kNever) return PathThrough(graph, meeting, forward, backward);
  return Error(Code::kNotFound, "there is no path from {} to {} in the direction '{}'",
               Excerpt(query.from), Excerpt(query.to),
               kHeadingNames[static_cast<size_t>(query.heading)]);
}

}  // namespace themis
