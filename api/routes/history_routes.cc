#include <functional>

#include "api/routes/data_routes.h"
#include "api/routes/parameters.h"
#include "api/routes/replies.h"
#include "core/database/history/document_history.h"
#include "core/database/history/pruner.h"

namespace themis {
namespace {

std::string RevisionJson(const Revision& revision, bool meta) {
  ObjectReply json;
  json.Commit(revision.version).Operation(revision.kind).Strings("changed", revision.changed);
  if (revision.baseline) json.Flag("baseline");
  return json.Document("document", revision.document, meta).TakeText();
}

Result<Response> List(Database& database, const Request& request) {
  HistoryRequest wanted = {request.collection(), request.Segment("id")};
  THEMIS_TRY(CheckId(wanted.id));
  THEMIS_ASSIGN(wanted.page, PageParameters(request));
  THEMIS_ASSIGN(const bool meta, request.BoolParameter("meta", false));
  if (const std::optional<std::string_view> field = request.Parameter("field")) {
    Result<FieldPath> path = FieldPath::Parse(*field);
    if (!path) return path.error().Within("the parameter 'field'");
    wanted.field = std::move(*path);
  }
  THEMIS_ASSIGN(const Viewpoint viewpoint, ViewpointFor(database, request));
  THEMIS_ASSIGN(const HistoryPage page,
                ListHistory(viewpoint.moment, wanted, database.NewBudget(request.stop)));
  std::vector<std::string> versions;
  versions.reserve(page.revisions.size());
  for (const Revision& revision : page.revisions) versions.push_back(RevisionJson(revision, meta));
  return ObjectReply()
      .Objects("versions", versions)
      .NextCursor(page.next_cursor)
      .Finish(viewpoint.moment.snapshot->version());
}

Result<Response> Prune(Database& database, const Request& request) {
  THEMIS_ASSIGN(const uint64_t deleted,
                database.pruner().Prune(Pruner::Extent::kEverything, request.stop));
  return ObjectReply().Number("deleted", deleted).Finish(std::nullopt);
}

}  // namespace

void AddHistoryRoutes(RouteTable& routes, Database& database) {
  routes.Add({.pattern = "/api/v1/collections/{collection}/documents/{id}/history",
              .summary = "List a document's versions, newest first",
              .role = Role::kRead,
              .scope = Scope::kCollection,
              .parameters = {"field", "limit", "cursor", "meta", "snapshot"},
              .handler = std::bind_front(List, std::ref(database))});
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/admin/history/prune",
              .summary = "Remove the history and changes that are past their retention",
              .handler = std::bind_front(Prune, std::ref(database))});
}

}  // namespace themis
