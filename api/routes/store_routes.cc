#include "api/routes/store_routes.h"

#include "api/http/job_reply.h"

namespace themis {
namespace {

// Empty for the whole store.
Result<std::string> ChosenCollection(const Store& store, const Request& request) {
  const std::optional<std::string_view> name = request.Parameter("collection");
  if (!name) {
    THEMIS_TRY(request.access->RequireWholeServer());
    return std::string();
  }
  THEMIS_TRY(request.access->RequireCollection(*name));
  for (const FamilyInfo& family : store.Families()) {
    if (family.spec.collection == *name) return family.spec.collection;
  }
  return Error(Code::kNotFound, "there is no collection '{}'", *name);
}

AsyncHandler AsJob(Store& store, Jobs& jobs, std::string kind, Maintenance work) {
  return [&store, &jobs, kind = std::move(kind), work = std::move(work)](
             const Request& request, const Responder& responder) -> Status {
    THEMIS_ASSIGN(const std::string collection, ChosenCollection(store, request));
    const auto run = [collection, work](const Progress& progress) -> Result<std::string> {
      THEMIS_TRY(work(collection, progress));
      return std::string(R"({"done":true})");
    };
    return ReplyWithJob(request, responder, [&] { return jobs.Start(kind, collection, run); });
  };
}

}  // namespace

void AddStoreRoutes(RouteTable& routes, Store& store, Jobs& jobs, const Maintenance& prepare) {
  const auto flush = [&store, prepare](std::string_view collection,
                                       const Progress& progress) -> Status {
    THEMIS_TRY(prepare(collection, progress));
    return store.Flush(collection);
  };
  const auto compact = [&store, prepare](std::string_view collection,
                                         const Progress& progress) -> Status {
    THEMIS_TRY(prepare(collection, progress));
    return store.Compact(collection, progress);
  };
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/admin/flush",
              .summary = "Write what is in memory to table files",
              .scope = Scope::kHandler,
              .parameters = {"collection", "wait"},
              .async_handler = AsJob(store, jobs, "flush", flush)});
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/admin/compact",
              .summary = "Merge table files into the last level and their policy's layout",
              .scope = Scope::kHandler,
              .parameters = {"collection", "wait"},
              .async_handler = AsJob(store, jobs, "compaction", compact)});
}

}  // namespace themis
