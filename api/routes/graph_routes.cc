#include "api/routes/graph_routes.h"

#include <cmath>
#include <functional>
#include <span>
#include <string>
#include <utility>

#include "api/routes/graph_requests.h"
#include "api/routes/parameters.h"
#include "core/entity/json.h"
#include "core/index/graph/adjacency_cache.h"
#include "core/query/search/ranker.h"

namespace themis {
namespace {

// Gives the JSON of the reply.
using GraphAnswer = Result<std::string> (*)(const GraphData& data, const GraphRequestReader& reader,
                                            ValueView body);

void AppendIds(std::string& out, std::span<const std::string> ids) {
  out += '[';
  for (const std::string& id : ids) {
    if (&id != ids.data()) out += ',';
    AppendJsonString(out, id);
  }
  out += ']';
}

void AppendPath(std::string& out, const GraphPath& path) {
  AppendIds(out.append(R"({"vertices":)"), path.vertices);
  AppendIds(out.append(R"(,"edges":)"), path.edges);
  const bool is_whole = path.cost == std::floor(path.cost) && path.cost < 0x1p53;
  AppendJson(out.append(R"(,"cost":)"),
             is_whole ? Value::Int(static_cast<int64_t>(path.cost)) : Value::Double(path.cost));
  out += '}';
}

std::string EndList(std::string out, bool truncated) {
  out += truncated ? R"(],"truncated":true})" : R"(],"truncated":false})";
  return out;
}

Result<std::string> AnswerTraverse(const GraphData& data, const GraphRequestReader& reader,
                                   ValueView body) {
  THEMIS_ASSIGN(const TraverseQuery query, reader.ReadTraverse(body));
  THEMIS_ASSIGN(const Reach reach, Traverse(data, query));
  std::string out = R"({"vertices":[)";
  for (const Reach::Entry& vertex : reach.vertices) {
    if (&vertex != reach.vertices.data()) out += ',';
    AppendJsonString(out.append(R"({"id":)"), vertex.id);
    out.append(R"(,"depth":)").append(std::to_string(vertex.depth)) += '}';
  }
  return EndList(std::move(out), reach.truncated);
}

Result<std::string> AnswerShortestPath(const GraphData& data, const GraphRequestReader& reader,
                                       ValueView body) {
  THEMIS_ASSIGN(const ShortestPathQuery query, reader.ReadShortestPath(body));
  THEMIS_ASSIGN(const GraphPath path, FindShortestPath(data, query));
  std::string out;
  AppendPath(out, path);
  return out;
}

Result<std::string> AnswerPaths(const GraphData& data, const GraphRequestReader& reader,
                                ValueView body) {
  THEMIS_ASSIGN(const PathsQuery query, reader.ReadPaths(body));
  THEMIS_ASSIGN(const PathList list, FindPaths(data, query));
  std::string out = R"({"paths":[)";
  for (const GraphPath& path : list.paths) {
    if (&path != list.paths.data()) out += ',';
    AppendPath(out, path);
  }
  return EndList(std::move(out), list.truncated);
}

Result<Response> Serve(Database& database, const std::shared_ptr<AdjacencyCache>& cache,
                       GraphAnswer answer, const Request& request) {
  THEMIS_ASSIGN(const Value body, ParseBody(request, database.options()));
  THEMIS_ASSIGN(const Viewpoint viewpoint, ViewpointFor(database, request, body));
  THEMIS_ASSIGN(const CollectionReader edges, viewpoint.Serve(request.collection()));
  THEMIS_ASSIGN(const IndexPtr chosen, ChooseIndex(edges, "graph", body));
  const auto& index = static_cast<const GraphIndex&>(*chosen);
  std::optional<CollectionReader> vertices;
  if (const std::optional<std::string>& name = index.vertices()) {
    // Even an answer of ids alone tells which of its documents exist.
    THEMIS_TRY(request.access->RequireCollection(*name));
    Result<CollectionReader> served = viewpoint.Serve(*name);
    if (!served) {
      return served.error().Within(fmt::format("the vertices of the index '{}'", index.name()));
    }
    vertices = std::move(*served);
  }
  const QueryBudget budget = database.NewBudget(request.stop);
  const GraphData data = {index, edges, vertices ? &*vertices : nullptr, *cache, budget};
  THEMIS_ASSIGN(std::string json, answer(data, {index, database.options().filter}, body));
  return Response{.body = std::move(json), .version = edges.version()};
}

}  // namespace

void AddGraphRoutes(RouteTable& routes, Database& database, size_t cache_bytes) {
  const auto cache = std::make_shared<AdjacencyCache>(cache_bytes);
  const auto add = [&](std::string_view pattern, GraphAnswer answer, std::string_view summary) {
    routes.Add({.method = Method::kPost,
                .pattern = pattern,
                .summary = summary,
                .role = Role::kRead,
                .scope = Scope::kCollection,
                .body = Body::kJson,
                .handler = std::bind_front(Serve, std::ref(database), cache, answer)});
  };
  add("/api/v1/collections/{collection}/traverse", AnswerTraverse,
      "List the vertices that edges lead to, nearest first");
  add("/api/v1/collections/{collection}/shortest-path", AnswerShortestPath,
      "Find the path of the fewest edges or the least weight");
  add("/api/v1/collections/{collection}/paths", AnswerPaths,
      "List the paths that meet constraints");
}

}  // namespace themis
