#include <functional>
#include <memory>
#include <string>

#include "api/http/job_reply.h"
#include "api/routes/data_routes.h"
#include "api/routes/parameters.h"
#include "api/routes/replies.h"
#include "core/database/index_manager.h"

namespace themis {
namespace {

// The words in which the routes for indexes and those for views differ.
struct Resource {
  IndexClass index_class;
  std::string_view list_pattern;
  std::string_view pattern;
  std::string_view list;
  std::string_view get;
  std::string_view put;
  std::string_view drop;
};

constexpr Resource kIndexes = {IndexClass::kIndex,
                               "/api/v1/collections/{collection}/indexes",
                               "/api/v1/collections/{collection}/indexes/{name}",
                               "List a collection's indexes",
                               "Get an index's definition, state and size",
                               "Create an index",
                               "Drop an index"};
constexpr Resource kViews = {IndexClass::kView,
                             "/api/v1/collections/{collection}/views",
                             "/api/v1/collections/{collection}/views/{name}",
                             "List a collection's views",
                             "Get a view's definition and count",
                             "Create a view",
                             "Drop a view"};

IndexName NameIn(const Request& request, IndexClass index_class) {
  return {std::string(request.collection()), index_class, std::string(request.Segment("name"))};
}

Result<Response> List(Database& database, IndexClass index_class, const Request& request) {
  THEMIS_ASSIGN(const CollectionReader reader, ReaderFor(database, request));
  const QueryBudget budget = database.NewBudget(request.stop);
  return NamedListReply(request, IndexClassPlural(index_class), reader.indexes->Names(index_class),
                        reader.version(), [&](const std::string& name) {
                          return database.indexes().Describe(reader, index_class, name, budget);
                        });
}

Result<Response> Get(Database& database, IndexClass index_class, const Request& request) {
  THEMIS_ASSIGN(const CollectionReader reader, ReaderFor(database, request));
  THEMIS_ASSIGN(const Value description,
                database.indexes().Describe(reader, index_class, request.Segment("name"),
                                            database.NewBudget(request.stop)));
  return ValueReply(description, reader.version());
}

JobReply ResultReply(const Database& database, int status) {
  return [&database, status](const JobInfo& job) {
    return Response{
        .status = status, .body = job.result_json, .version = database.Now().snapshot->version()};
  };
}

Status Put(Database& database, IndexClass index_class, const Request& request,
           const Responder& responder) {
  THEMIS_ASSIGN(const Value definition, ParseBody(request, database.options()));
  THEMIS_TRY(JobWait(request));
  THEMIS_ASSIGN(const IndexManager::Creation creation,
                database.indexes().Create(NameIn(request, index_class), definition));
  if (!creation.job) {
    responder.Send(Get(database, index_class, request));
    return {};
  }
  return ReplyWithJob(
      request, responder, [&] { return creation.job; },
      ResultReply(database, creation.created ? 201 : 200));
}

Result<Response> Drop(Database& database, IndexClass index_class, const Request& request) {
  THEMIS_ASSIGN(const Version version, database.indexes().Drop(NameIn(request, index_class)));
  return NoContentReply(version);
}

using IndexJob = Result<std::shared_ptr<Job>> (IndexManager::*)(const IndexName&);

Status RunJob(Database& database, IndexJob start, const Request& request,
              const Responder& responder) {
  return ReplyWithJob(
      request, responder,
      [&] { return std::invoke(start, database.indexes(), NameIn(request, IndexClass::kIndex)); },
      ResultReply(database, 200));
}

Result<Response> Sweep(Database& database, const Request& request) {
  THEMIS_ASSIGN(const TtlSweeper::Report report, database.sweeper().SweepAll(request.stop));
  ObjectReply reply;
  reply.Number("deleted", report.deleted);
  if (!report.damaged.empty()) reply.Strings("damaged_collections", report.damaged);
  return reply.Finish(database.Now().snapshot->version());
}

void AddResource(RouteTable& routes, Database& database, const Resource& resource) {
  const auto bound = [&](auto* handler) {
    return std::bind_front(handler, std::ref(database), resource.index_class);
  };
  routes.Add({.pattern = resource.list_pattern,
              .summary = resource.list,
              .role = Role::kRead,
              .scope = Scope::kCollection,
              .parameters = {"limit", "cursor", "snapshot", "as_of"},
              .handler = bound(List)});
  routes.Add({.pattern = resource.pattern,
              .summary = resource.get,
              .role = Role::kRead,
              .scope = Scope::kCollection,
              .parameters = {"snapshot", "as_of"},
              .handler = bound(Get)});
  routes.Add({.method = Method::kPut,
              .pattern = resource.pattern,
              .summary = resource.put,
              .scope = Scope::kCollection,
              .parameters = {"wait"},
              .body = Body::kJson,
              .async_handler = bound(Put)});
  routes.Add({.method = Method::kDelete,
              .pattern = resource.pattern,
              .summary = resource.drop,
              .scope = Scope::kCollection,
              .handler = bound(Drop)});
}

}  // namespace

void AddIndexRoutes(RouteTable& routes, Database& database) {
  AddResource(routes, database, kIndexes);
  AddResource(routes, database, kViews);
  const auto add_job = [&](std::string_view pattern, IndexJob start, std::string_view summary) {
    routes.Add({.method = Method::kPost,
                .pattern = pattern,
                .summary = summary,
                .scope = Scope::kCollection,
                .parameters = {"wait"},
                .async_handler = std::bind_front(RunJob, std::ref(database), start)});
  };
  add_job("/api/v1/collections/{collection}/indexes/{name}/rebuild", &IndexManager::Rebuild,
          "Build an index again while it goes on serving");
  add_job("/api/v1/collections/{collection}/indexes/{name}/verify", &IndexManager::Verify,
          "Compare an index with the documents");
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/admin/ttl/sweep",
              .summary = "Remove expired documents now",
              .handler = std::bind_front(Sweep, std::ref(database))});
}

}  // namespace themis
