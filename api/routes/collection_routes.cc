#include <functional>
#include <set>
#include <string>
#include <vector>

#include "api/http/job_reply.h"
#include "api/routes/data_routes.h"
#include "api/routes/parameters.h"
#include "api/routes/replies.h"
#include "core/database/collection_manager.h"
#include "core/entity/value_builder.h"
#include "core/query/count.h"

namespace themis {
namespace {

constexpr std::string_view kCollection = "/api/v1/collections/{collection}";

Result<Value> Describe(const Viewpoint& viewpoint, const std::string& name,
                       const std::set<std::string>& damaged, const QueryBudget& budget) {
  const Moment& moment = viewpoint.moment;
  THEMIS_ASSIGN(const Collection* collection, moment.Find(name));
  THEMIS_ASSIGN(const CollectionReader reader,
                viewpoint.scope.as_of ? viewpoint.Serve(name) : moment.Read(name));
  ValueBuilder description;
  description.BeginObject().Key("name").String(name).Key("count");
  if (const Result<Count> count = CountDocuments(reader, {}, {}, budget)) {
    description.Uint(count->count);
  } else if (const Code code = count.error().code();
             code == Code::kDataLost || code == Code::kUnavailable) {
    description.Null();
  } else {
    return count.error();
  }
  if (damaged.contains(name)) description.Key("damaged").Bool(true);
  uint64_t size_bytes = 0;
  for (const FamilyId family : collection->Families())
    size_bytes += reader.snapshot->ApproximateSize(family, {});
  description.Key("size_bytes").Uint(size_bytes);
  if (collection->migration != 0) description.Key("migrating").Bool(true);
  if (collection->mending) description.Key("mending").Bool(true);
  const Value settings = collection->settings.ToValue();
  for (const Field field : settings.view().fields()) description.Key(field.name).Add(field.value);
  for (const IndexClass index_class : {IndexClass::kIndex, IndexClass::kView}) {
    description.Key(IndexClassPlural(index_class)).BeginArray();
    for (const std::string& index : reader.indexes->Names(index_class)) description.String(index);
    description.End();
  }
  return description.End().Finish();
}

Result<Response> DescriptionReply(Database& database, const Request& request, int status) {
  THEMIS_ASSIGN(const Viewpoint viewpoint, ViewpointFor(database, request));
  THEMIS_ASSIGN(const Value description,
                Describe(viewpoint, std::string(request.collection()),
                         database.collections().Damaged(), database.NewBudget(request.stop)));
  const Version latest = viewpoint.moment.snapshot->version();
  return ValueReply(description, std::min(latest, viewpoint.scope.as_of.value_or(latest)), status);
}

Result<Response> List(Database& database, const Request& request) {
  const Viewpoint now = {database.Now()};
  const Moment& moment = now.moment;
  std::vector<std::string> names;
  for (const auto& [name, collection] : *moment.collections) {
    if (request.access->Covers(name)) names.push_back(name);
  }
  const QueryBudget budget = database.NewBudget(request.stop);
  const std::set<std::string> damaged = database.collections().Damaged();
  return NamedListReply(
      request, "collections", std::move(names), moment.snapshot->version(),
      [&](const std::string& name) { return Describe(now, name, damaged, budget); });
}

Result<Response> Get(Database& database, const Request& request) {
  return DescriptionReply(database, request, 200);
}

Result<Response> Change(Database& database, const Request& request) {
  THEMIS_ASSIGN(const Value settings, ParseBody(request, database.options()));
  const std::string name(request.collection());
  CollectionManager& collections = database.collections();
  THEMIS_ASSIGN(const CollectionManager::Change change,
                request.method == Method::kPut ? collections.Put(name, settings, request.stop)
                                               : collections.Merge(name, settings, request.stop));
  const int status = change.created ? 201 : 200;
  // The change is made, so failing to describe it must not look like a refusal.
  return DescriptionReply(database, request, status)
      .value_or(ObjectReply().String("name", name).Finish(change.version, status));
}

Result<Response> Drop(Database& database, const Request& request) {
  THEMIS_ASSIGN(const Version version,
                database.collections().Drop(std::string(request.collection())));
  return NoContentReply(version);
}

Status RotateKeys(Database& database, const Request& request, const Responder& responder) {
  return ReplyWithJob(request, responder, [&] { return database.keeper().RotateKeys(); });
}

}  // namespace

void AddCollectionRoutes(RouteTable& routes, Database& database) {
  routes.Add({.pattern = "/api/v1/collections",
              .summary = "List the collections",
              .role = Role::kRead,
              .scope = Scope::kHandler,
              .parameters = {"limit", "cursor"},
              .handler = std::bind_front(List, std::ref(database))});
  routes.Add({.pattern = kCollection,
              .summary = "Get a collection's settings and count",
              .role = Role::kRead,
              .scope = Scope::kCollection,
              .parameters = {"snapshot", "as_of"},
              .handler = std::bind_front(Get, std::ref(database))});
  routes.Add({.method = Method::kPut,
              .pattern = kCollection,
              .summary = "Create a collection or replace its settings",
              .scope = Scope::kCollection,
              .body = Body::kJson,
              .handler = std::bind_front(Change, std::ref(database))});
  routes.Add({.method = Method::kPatch,
              .pattern = kCollection,
              .summary = "Change some of a collection's settings",
              .scope = Scope::kCollection,
              .body = Body::kJson,
              .handler = std::bind_front(Change, std::ref(database))});
  routes.Add({.method = Method::kDelete,
              .pattern = kCollection,
              .summary = "Drop a collection with all that it holds",
              .scope = Scope::kCollection,
              .handler = std::bind_front(Drop, std::ref(database))});
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/admin/encryption/rotate",
              .summary = "Encrypt every encrypted field again, with the newest key",
              .parameters = {"wait"},
              .async_handler = std::bind_front(RotateKeys, std::ref(database))});
}

}  // namespace themis
