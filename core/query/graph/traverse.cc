#include "core/query/graph/traverse.h"

#include <algorithm>

#include "core/query/graph/frontiers.h"

namespace themis {
namespace {

Status AddLevel(Subgraph& graph, const BreadthFirst& search, size_t limit, Reach& reach) {
  std::vector<std::string_view> ids;
  for (const Vertex vertex : search.level()) {
    THEMIS_ASSIGN(const bool admitted, graph.Admits(vertex));
    if (admitted) ids.push_back(graph.IdOf(vertex));
  }
  std::ranges::sort(ids);
  reach.truncated = reach.vertices.size() + ids.size() > limit;
  if (reach.truncated) ids.resize(limit - reach.vertices.size());
  size_t size_bytes = 0;
  for (const std::string_view id : ids) {
    reach.vertices.push_back({std::string(id), search.depth()});
    size_bytes += sizeof(Reach::Entry) + id.size();
  }
  return graph.Hold(size_bytes);
}

}  // namespace

Result<Reach> Traverse(const GraphData& data, const TraverseQuery& query) {
  Subgraph graph(data, query.rules);
  std::vector<Vertex> starts;
  for (const std::string& id : query.starts) {
    THEMIS_ASSIGN(starts.emplace_back(), graph.Require(id));
  }
  Reach reach;
  for (BreadthFirst search(graph, starts, query.heading); !search.level().empty();) {
    if (search.depth() >= query.min_depth) THEMIS_TRY(AddLevel(graph, search, query.limit, reach));
    if (reach.truncated || search.depth() == query.max_depth) break;
    THEMIS_TRY(search.Advance());
  }
  return reach;
}

}  // namespace themis
