#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "api/http/lists.h"
#include "api/routes/data_routes.h"
#include "api/routes/parameters.h"
#include "api/routes/replies.h"
#include "core/database/change_matching.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/filter_member.h"
#include "core/query/aggregate.h"
#include "core/query/count.h"
#include "core/record/brief_snapshot.h"

namespace themis {
namespace {

// A longer request can take long to parse and to plan.
constexpr size_t kMaxInlineRequestBytes = 1024;

// What every request body here has.
struct Selection {
  Value body;
  std::optional<Filter> filter;
  IndexChoice index;
  bool explain = false;
};

Result<IndexChoice> IndexMember(ValueView body) {
  const ValueView member = body.Find("use_index");
  if (member.is_string()) {
    return IndexChoice{IndexChoice::Mode::kNamed, std::string(member.AsString())};
  }
  if (!IsGiven(member) || member.AsBool()) return IndexChoice();
  if (member.is_bool()) return IndexChoice{IndexChoice::Mode::kNone};
  return Error(Code::kInvalidRequest, "'use_index' must be the name of an index or false, not {}",
               Excerpt(member));
}

Result<Selection> ParseSelection(const Database& database, const Request& request,
                                 std::string_view what,
                                 std::initializer_list<std::string_view> known) {
  Selection selection;
  THEMIS_ASSIGN(selection.body, ParseBody(request, database.options()));
  THEMIS_TRY(CheckMembers(selection.body, what, known));
  THEMIS_ASSIGN(selection.filter,
                FilterMember(selection.body, FilterLimitsFor(request, database.options())));
  THEMIS_ASSIGN(selection.index, IndexMember(selection.body));
  THEMIS_ASSIGN(selection.explain, BoolMember(selection.body, "explain", false));
  return selection;
}

Result<PageRequest> PageMembers(ValueView body) {
  THEMIS_ASSIGN(const int64_t limit, IntMember(body, "limit", kDefaultListLimit, 1, kMaxListLimit));
  THEMIS_ASSIGN(const std::optional<std::string_view> cursor, StringMember(body, "cursor"));
  return PageRequest{static_cast<size_t>(limit), std::string(cursor.value_or(""))};
}

// Most pages take less time than passing them to another thread would, so a network thread tries
// first. Whatever stops it, the pool has the last word.
Handler TriedInline(Handler handler) {
  return [handler = std::move(handler)](const Request& request) -> Result<Response> {
    if (request.may_block) return handler(request);
    if (request.target.size() + request.body.size() <= kMaxInlineRequestBytes) {
      if (Result<Response> reply = handler(request)) return reply;
    }
    return Error(Code::kWouldBlock, "the query may take long");
  };
}

size_t CountConditions(const Filter& filter) {
  size_t count = filter.op > Op::kNot ? 1 : 0;
  for (const Filter& child : filter.children) count += CountConditions(child);
  return count;
}

Result<CollectionReader> PageReader(const Database& database, const Request& request,
                                    const Query& query, ValueView body = {}) {
  THEMIS_ASSIGN(CollectionReader reader, ReaderFor(database, request, body));
  if (request.may_block) return reader;
  if (reader.NeedsScan()) return Error(Code::kWouldBlock, "one step may pass over many versions");
  reader.snapshot = ReadingBriefly(std::move(reader.snapshot),
                                   CountConditions(query.filter) + query.order.fields.size());
  return reader;
}

Result<Response> List(Database& database, const Request& request) {
  THEMIS_ASSIGN(Query query, QueryParameters(request, database.options()));
  THEMIS_ASSIGN(const bool meta, request.BoolParameter("meta", false));
  THEMIS_ASSIGN(const CollectionReader reader, PageReader(database, request, query));
  const QueryBudget budget = database.NewBudget(request.stop);
  const std::string_view prefix = request.Parameter("prefix").value_or("");
  const std::optional<std::string_view> delimiter = request.Parameter("delimiter");
  if (!delimiter && !prefix.empty()) {
    query.filter = Filter::And({IdPrefixFilter(prefix), std::move(query.filter)});
  }
  THEMIS_ASSIGN(const Page page, delimiter ? ListChildren(reader, prefix, *delimiter, query, budget)
                                           : RunQuery(reader, query, budget));
  ObjectReply reply;
  reply.Documents(page.hits, meta);
  if (delimiter) reply.Strings("containers", page.containers);
  return reply.NextCursor(page.next_cursor).Finish(reader.version());
}

Result<Response> Find(Database& database, const Request& request) {
  THEMIS_ASSIGN(Selection selection,
                ParseSelection(database, request, "a query",
                               {"filter", "where", "sort", "fields", "limit", "cursor", "snapshot",
                                "as_of", "include_deleted", "meta", "explain", "use_index"}));
  const ValueView body = selection.body;
  THEMIS_ASSIGN(const bool meta, FlagOf(request, body, "meta"));
  Query query = {.filter = std::move(selection.filter).value_or(Filter()),
                 .index = selection.index};
  THEMIS_ASSIGN(const std::vector<std::string> sort, StringsMember(body, "sort"));
  THEMIS_ASSIGN(query.order, SortOrder::Parse(sort));
  THEMIS_ASSIGN(query.page, PageMembers(body));
  if (IsGiven(body.Find("fields"))) {
    THEMIS_ASSIGN(const std::vector<std::string> fields, StringsMember(body, "fields"));
    THEMIS_ASSIGN(query.projection, Projection::Parse(fields));
  }
  THEMIS_ASSIGN(const CollectionReader reader, PageReader(database, request, query, body));
  THEMIS_ASSIGN(const Page page, RunQuery(reader, query, database.NewBudget(request.stop)));
  ObjectReply reply;
  reply.Documents(page.hits, meta).NextCursor(page.next_cursor);
  if (selection.explain) reply.Plan(page.report);
  return reply.Finish(reader.version());
}

Result<Response> CountMatches(Database& database, const Request& request) {
  THEMIS_ASSIGN(Selection selection, ParseSelection(database, request, "a count",
                                                    {"filter", "where", "snapshot", "as_of",
                                                     "include_deleted", "explain", "use_index"}));
  THEMIS_ASSIGN(const CollectionReader reader, ReaderFor(database, request, selection.body));
  THEMIS_ASSIGN(const Count count,
                CountDocuments(reader, std::move(selection.filter).value_or(Filter()),
                               selection.index, database.NewBudget(request.stop)));
  ObjectReply reply;
  reply.Number("count", count.count);
  if (selection.explain) reply.Plan(count.report);
  return reply.Finish(reader.version());
}

Result<Response> Group(Database& database, const Request& request) {
  THEMIS_ASSIGN(Selection selection,
                ParseSelection(database, request, "an aggregation",
                               {"filter", "where", "group_by", "metrics", "limit", "cursor",
                                "snapshot", "as_of", "include_deleted", "explain", "use_index"}));
  const ValueView body = selection.body;
  Aggregation aggregation = {.filter = std::move(selection.filter).value_or(Filter()),
                             .index = selection.index};
  THEMIS_ASSIGN(aggregation.group_by, PathsMember(body, "group_by"));
  THEMIS_ASSIGN(aggregation.metrics, Metric::ParseAll(body.Find("metrics")));
  THEMIS_ASSIGN(aggregation.page, PageMembers(body));
  THEMIS_ASSIGN(const CollectionReader reader, ReaderFor(database, request, body));
  THEMIS_ASSIGN(const GroupPage page,
                Aggregate(reader, aggregation, database.NewBudget(request.stop)));
  ObjectReply reply;
  reply.Values("groups", page.groups).NextCursor(page.next_cursor);
  if (selection.explain) reply.Plan(page.report);
  return reply.Finish(reader.version());
}

Result<BulkChangeResult> Change(Database& database, const Request& request, Selection selection,
                                std::optional<Patch> patch) {
  if (!selection.filter) {
    return Error(Code::kInvalidRequest,
                 R"(give 'filter' or 'where'; to mean every document, send "filter":{{}})");
  }
  THEMIS_ASSIGN(const std::optional<WriteConcern> concern, WriteConcernParameter(request));
  THEMIS_ASSIGN(const Action deletion, DeletionOf(request, selection.body));
  return ChangeMatching(database,
                        {std::string(request.collection()), std::move(*selection.filter),
                         std::move(patch), selection.index, concern, MayWeaken(request), deletion},
                        request.stop);
}

Result<Response> Update(Database& database, const Request& request) {
  THEMIS_ASSIGN(Selection selection, ParseSelection(database, request, "an update",
                                                    {"filter", "where", "patch", "use_index"}));
  const ValueView given = selection.body.view().Find("patch");
  if (!IsGiven(given)) {
    return Error(Code::kInvalidRequest, R"(an update needs 'patch', such as {{"$inc":{{"n":1}}}})");
  }
  THEMIS_ASSIGN(Patch patch, Patch::Parse(given));
  THEMIS_ASSIGN(const BulkChangeResult result,
                Change(database, request, std::move(selection), std::move(patch)));
  return ObjectReply()
      .Number("matched", result.matched)
      .Number("modified", result.changed)
      .Finish(result.version);
}

Result<Response> Delete(Database& database, const Request& request) {
  THEMIS_ASSIGN(Selection selection,
                ParseSelection(database, request, "a delete",
                               {"filter", "where", "use_index", "soft", "purge"}));
  THEMIS_ASSIGN(const BulkChangeResult result,
                Change(database, request, std::move(selection), std::nullopt));
  return ObjectReply().Number("deleted", result.changed).Finish(result.version);
}

}  // namespace

void AddQueryRoutes(RouteTable& routes, Database& database) {
  routes.Add({.pattern = "/api/v1/collections/{collection}/documents",
              .summary = "List documents",
              .role = Role::kRead,
              .scope = Scope::kCollection,
              .parameters = {"where", "sort", "fields", "prefix", "delimiter", "limit", "cursor",
                             "snapshot", "as_of", "include_deleted", "meta"},
              .run = Run::kInline,
              .handler = TriedInline(std::bind_front(List, std::ref(database)))});
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/collections/{collection}/query",
              .summary = "Find, sort and page documents",
              .role = Role::kRead,
              .scope = Scope::kCollection,
              .parameters = {"as_of", "include_deleted", "meta"},
              .body = Body::kJson,
              .run = Run::kInline,
              .handler = TriedInline(std::bind_front(Find, std::ref(database)))});

  const auto add = [&](std::string_view pattern, Role role, auto* handler,
                       std::vector<std::string_view> parameters, std::string_view summary) {
    routes.Add({.method = Method::kPost,
                .pattern = pattern,
                .summary = summary,
                .role = role,
                .scope = Scope::kCollection,
                .parameters = std::move(parameters),
                .body = Body::kJson,
                .handler = std::bind_front(handler, std::ref(database))});
  };
  add("/api/v1/collections/{collection}/count", Role::kRead, CountMatches,
      {"as_of", "include_deleted"}, "Count the documents that match");
  add("/api/v1/collections/{collection}/aggregate", Role::kRead, Group,
      {"as_of", "include_deleted"}, "Group documents and work out metrics");
  add("/api/v1/collections/{collection}/update", Role::kWrite, Update, {"write_concern"},
      "Patch every document that matches");
  add("/api/v1/collections/{collection}/delete", Role::kWrite, Delete,
      {"write_concern", "soft", "purge"}, "Delete every document that matches");
}

}  // namespace themis
