#include <functional>
#include <optional>
#include <string>

#include "api/routes/data_routes.h"
#include "api/routes/parameters.h"
#include "api/routes/replies.h"
#include "core/entity/json.h"
#include "core/query/view_reader.h"

namespace themis {
namespace {

enum class Needs : uint8_t { kMembers, kGroups };

// The view lasts as long as the reader.
Result<const ViewIndex*> FindView(const CollectionReader& reader, const Request& request,
                                  Needs needs) {
  THEMIS_ASSIGN(const IndexPtr index,
                reader.indexes->RequireReady(IndexClass::kView, request.Segment("name")));
  const auto& view = dynamic_cast<const ViewIndex&>(*index);
  if (needs == Needs::kGroups && !view.has_groups()) {
    return Error(Code::kInvalidRequest,
                 "the view '{}' has no 'group_by', and so no groups; list its documents instead",
                 view.name());
  }
  return &view;
}

Result<std::string> GroupPrefix(const CollectionReader& reader, const ViewIndex& view,
                                const Request& request) {
  const std::string_view key = request.Segment("key");
  THEMIS_ASSIGN(const bool is_json, request.BoolParameter("json", false));
  THEMIS_ASSIGN(const Value group, is_json ? ParseJson(key) : FindGroup(reader, view, key));
  return view.GroupPrefix(group);
}

Result<Response> Documents(Database& database, Needs needs, const Request& request) {
  THEMIS_ASSIGN(const bool meta, request.BoolParameter("meta", false));
  THEMIS_ASSIGN(const Query query, QueryParameters(request, database.options()));
  THEMIS_ASSIGN(const CollectionReader reader, ReaderFor(database, request));
  THEMIS_ASSIGN(const ViewIndex* view, FindView(reader, request, needs));
  THEMIS_ASSIGN(const std::string prefix, needs == Needs::kGroups
                                              ? GroupPrefix(reader, *view, request)
                                              : Result<std::string>(view->MemberPrefix()));
  THEMIS_ASSIGN(const Page page,
                RunQueryWithin(reader, prefix, query, database.NewBudget(request.stop)));
  return ObjectReply()
      .Documents(page.hits, meta)
      .NextCursor(page.next_cursor)
      .Finish(reader.version());
}

Result<Response> Groups(Database& database, const Request& request) {
  THEMIS_ASSIGN(const PageRequest wanted, PageParameters(request));
  THEMIS_ASSIGN(const CollectionReader reader, ReaderFor(database, request));
  THEMIS_ASSIGN(const ViewIndex* view, FindView(reader, request, Needs::kGroups));
  THEMIS_ASSIGN(const GroupPage page,
                ListGroups(reader, *view, wanted, database.NewBudget(request.stop)));
  return ObjectReply()
      .Values("groups", page.groups)
      .NextCursor(page.next_cursor)
      .Finish(reader.version());
}

}  // namespace

void AddViewRoutes(RouteTable& routes, Database& database) {
  routes.Add(
      {.pattern = "/api/v1/collections/{collection}/views/{name}/documents",
       .summary = "List a view's members",
       .role = Role::kRead,
       .scope = Scope::kCollection,
       .parameters = {"where", "sort", "fields", "limit", "cursor", "snapshot", "as_of", "meta"},
       .handler = std::bind_front(Documents, std::ref(database), Needs::kMembers)});
  routes.Add({.pattern = "/api/v1/collections/{collection}/views/{name}/groups",
              .summary = "List a view's groups with their counts",
              .role = Role::kRead,
              .scope = Scope::kCollection,
              .parameters = {"limit", "cursor", "snapshot", "as_of"},
              .handler = std::bind_front(Groups, std::ref(database))});
  routes.Add({.pattern = "/api/v1/collections/{collection}/views/{name}/groups/{key}",
              .summary = "List the members of one group",
              .role = Role::kRead,
              .scope = Scope::kCollection,
              .parameters = {"json", "where", "sort", "fields", "limit", "cursor", "snapshot",
                             "as_of", "meta"},
              .handler = std::bind_front(Documents, std::ref(database), Needs::kGroups)});
}

}  // namespace themis
