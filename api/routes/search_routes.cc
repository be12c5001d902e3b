#include "api/routes/search_routes.h"

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "api/http/lists.h"
#include "api/routes/parameters.h"
#include "api/routes/replies.h"
#include "core/database/vector/vector_keeper.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/filter_member.h"
#include "core/query/search/near_ranker.h"
#include "core/query/search/search.h"
#include "core/query/search/text_ranker.h"
#include "core/query/vector/vector_ranker.h"

namespace themis {
namespace {

constexpr int64_t kDefaultHits = 10;

// By their members in a request. A fused hit has the distance of the first that gives it one.
std::vector<std::pair<std::string_view, Ranker>> Rankers(Database& database) {
  const auto by_vector = [&database](const RankRequest& request, ValueView clause) {
    return RankByVector(request, clause, database.vectors().memory());
  };
  return {{"text", RankByText}, {"near", RankByNearness}, {"vector", by_vector}};
}

Result<std::vector<SearchClause>> ClausesOf(Database& database, ValueView body) {
  std::vector<SearchClause> clauses;
  for (auto& [name, ranker] : Rankers(database)) {
    if (IsGiven(body.Find(name))) clauses.push_back({std::move(ranker), body.Find(name)});
  }
  if (!clauses.empty()) return clauses;
  return Error(Code::kInvalidRequest,
               R"(a search needs 'text', 'vector' or 'near', such as "text":{{"query":"owls"}})");
}

std::string HitsJson(const Ranking& hits) {
  std::string json = R"({"hits":[)";
  for (const Ranked& hit : hits) {
    if (!hit.document) continue;
    json += json.ends_with('[') ? R"({"document":)" : R"(,{"document":)";
    AppendDocumentJson(json, {hit.id, hit.document->fields}, hit.document->version);
    AppendJson(json.append(R"(,"score":)"), Value::Double(hit.score));
    if (hit.distance) AppendJson(json.append(R"(,"distance":)"), Value::Double(*hit.distance));
    json.push_back('}');
  }
  return json += "]}";
}

Result<Response> SearchCollection(Database& database, const Request& request) {
  THEMIS_ASSIGN(const Value parsed, ParseBody(request, database.options()));
  const ValueView body = parsed;
  THEMIS_TRY(CheckMembers(
      body, "a search",
      {"text", "vector", "near", "filter", "where", "limit", "fields", "snapshot", "as_of"}));
  THEMIS_ASSIGN(const std::vector<SearchClause> clauses, ClausesOf(database, body));
  THEMIS_ASSIGN(std::optional<Filter> given, FilterMember(body, database.options().filter));
  const Filter filter = std::move(given).value_or(Filter());
  THEMIS_ASSIGN(const int64_t limit, IntMember(body, "limit", kDefaultHits, 1, kMaxListLimit));
  std::optional<Projection> projection;
  if (IsGiven(body.Find("fields"))) {
    THEMIS_ASSIGN(const std::vector<std::string> fields, StringsMember(body, "fields"));
    THEMIS_ASSIGN(projection, Projection::Parse(fields));
  }
  THEMIS_ASSIGN(const CollectionReader reader, ReaderFor(database, request, body));
  const QueryBudget budget = database.NewBudget(request.stop);
  THEMIS_ASSIGN(const Ranking hits,
                Search({reader, filter, projection, static_cast<size_t>(limit), budget}, clauses));
  return Response{.body = HitsJson(hits), .version = reader.version()};
}

}  // namespace

void AddSearchRoutes(RouteTable& routes, Database& database) {
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/collections/{collection}/search",
              .summary = "Rank documents by text, nearness and vector",
              .role = Role::kRead,
              .scope = Scope::kCollection,
              .body = Body::kJson,
              .handler = std::bind_front(SearchCollection, std::ref(database))});
}

}  // namespace themis
