#include "api/routes/blob_routes.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "api/http/job_reply.h"
#include "api/http/lists.h"
#include "api/routes/blob_json.h"
#include "core/base/enum_names.h"
#include "core/store/store.h"

namespace themis {
namespace {

using Manager = BlobRedundancyManager;

template <typename Enum>
Result<std::optional<Enum>> EnumParameter(const Request& request, std::string_view name,
                                          std::span<const std::string_view> names) {
  const std::optional<std::string_view> text = request.Parameter(name);
  if (!text) return std::optional<Enum>();
  THEMIS_ASSIGN(const Enum value, ParseEnum<Enum>(name, names, *text));
  return std::optional(value);
}

Status CheckCollection(const Store& store, std::string_view name) {
  for (const FamilyInfo& family : store.Families()) {
    if (family.spec.collection == name) return {};
  }
  return Error(Code::kNotFound, "there is no collection '{}'", name);
}

// Every collection depends on the shared blobs. An empty name means all collections.
bool BelongsTo(const BlobRecord& blob, std::string_view collection) {
  return collection.empty() || blob.kind.collection.empty() || blob.kind.collection == collection;
}

Result<Response> ListBlobs(Manager& blobs, const Request& request, std::string_view collection) {
  THEMIS_ASSIGN(const auto type, EnumParameter<BlobType>(request, "type", kBlobTypeNames));
  THEMIS_ASSIGN(const auto tier, EnumParameter<Tier>(request, "tier", kTierNames));
  THEMIS_ASSIGN(const auto health, EnumParameter<BlobHealth>(request, "health", kHealthNames));
  const Survey survey = blobs.SurveyWithLogSizes();
  std::vector<std::string> keys;
  std::vector<BlobPtr> chosen;
  for (const auto& [id, blob] : survey.catalog->blobs) {
    if (!BelongsTo(*blob, collection) || (type && type != blob->kind.type) ||
        (tier && tier != blob->tier()) || (health && health != survey.Assess(*blob).health)) {
      continue;
    }
    keys.push_back(BlobName(id));
    chosen.push_back(blob);
  }
  return ListResponse(request, "blobs", keys, [&](size_t position) {
    return BlobJson(survey, *chosen[position], blobs.findings());
  });
}

Result<Response> Stats(Manager& blobs, const Store& store, const Request& request) {
  const std::string_view collection = request.Parameter("collection").value_or("");
  THEMIS_TRY(collection.empty() ? request.access->RequireWholeServer()
                                : request.access->RequireCollection(collection));
  if (!collection.empty()) THEMIS_TRY(CheckCollection(store, collection));
  THEMIS_ASSIGN(const auto type, EnumParameter<BlobType>(request, "type", kBlobTypeNames));
  const BlobStats stats = SumBlobs(blobs.SurveyWithLogSizes(), [&](const BlobRecord& blob) {
    return BelongsTo(blob, collection) && (!type || type == blob.kind.type);
  });
  return JsonResponse(StatsJson(stats, blobs.counters()));
}

Result<BlobId> FindBlob(const Manager& blobs, const Request& request) {
  const std::optional<BlobId> id = ParseBlobName(request.Segment("id"));
  if (id && blobs.survey().catalog->Find(*id)) return *id;
  return Error(Code::kNotFound,
               "there is no blob '{}'; compaction replaces blobs, so list them again",
               request.Segment("id"));
}

Result<std::string> Describe(Manager& blobs, BlobId id) {
  const Survey survey = blobs.SurveyWithLogSizes();
  const BlobPtr blob = survey.catalog->Find(id);
  if (!blob) return Error(Code::kNotFound, "{} has been replaced meanwhile", BlobName(id));
  return JsonText(BlobJson(survey, *blob, blobs.findings()));
}

// Runs `work` on the request's blob as a job, and answers with the blob.
Status BlobJob(Manager& blobs, Jobs& jobs, const Request& request, const Responder& responder,
               const char* kind, const std::function<Status(BlobId, const Progress&)>& work) {
  THEMIS_ASSIGN(const BlobId id, FindBlob(blobs, request));
  return ReplyWithJob(request, responder, [&] {
    return jobs.Start(kind, "",
                      [&blobs, id, work](const Progress& progress) -> Result<std::string> {
                        THEMIS_TRY(work(id, progress));
                        return Describe(blobs, id);
                      });
  });
}

Result<Tier> ParseTargetTier(const Request& request) {
  THEMIS_ASSIGN(const Json body, ParseJsonObject(request, {"target_tier"}));
  const Json tier = body.value("target_tier", Json());
  return ParseEnum<Tier>("target_tier", kTierNames,
                         tier.is_string() ? tier.get<std::string>() : JsonText(tier));
}

Result<std::string> Scrub(Manager& blobs, bool repair, const Progress& progress) {
  THEMIS_ASSIGN(const ScrubReport report, blobs.Scrub(repair, progress));
  Json lost = Json::array();
  for (const BlobId id : report.lost) lost.push_back(BlobName(id));
  return JsonText({{"checked", report.checked},
                   {"corrupt", report.corrupt},
                   {"repaired", report.repaired},
                   {"lost", std::move(lost)}});
}

void AddBlobJobs(RouteTable& routes, Manager* blobs, Jobs& jobs) {
  const auto add = [&](Route route) { AddTrackedRoute(routes, blobs, std::move(route)); };
  add({.method = Method::kPatch,
       .pattern = "/api/v1/admin/blobs/{id}/redundancy",
       .summary = "Encode one blob in another layout",
       .parameters = {"wait"},
       .body = Body::kJson,
       .async_handler = [blobs, &jobs](const Request& request,
                                       const Responder& responder) -> Status {
         THEMIS_ASSIGN(const PolicyRule patch, ParseLayoutPatch(request));
         return BlobJob(*blobs, jobs, request, responder, "re_encode",
                        [blobs, patch](BlobId id, const Progress& progress) {
                          return blobs->Patch(id, patch, progress);
                        });
       }});
  add({.method = Method::kPost,
       .pattern = "/api/v1/admin/blobs/{id}/tier",
       .summary = "Move one blob to another tier",
       .parameters = {"wait"},
       .body = Body::kJson,
       .async_handler = [blobs, &jobs](const Request& request,
                                       const Responder& responder) -> Status {
         THEMIS_ASSIGN(const Tier tier, ParseTargetTier(request));
         return BlobJob(*blobs, jobs, request, responder, "tier_move",
                        [blobs, tier](BlobId id, const Progress& progress) {
                          return blobs->MoveToTier(id, tier, progress);
                        });
       }});
  add({.method = Method::kPost,
       .pattern = "/api/v1/admin/blobs/{id}/repair",
       .summary = "Verify and repair one blob",
       .parameters = {"wait"},
       .async_handler = [blobs, &jobs](const Request& request, const Responder& responder) {
         return BlobJob(
             *blobs, jobs, request, responder, "repair",
             [blobs](BlobId id, const Progress& progress) { return blobs->Repair(id, progress); });
       }});
  add({.method = Method::kPost,
       .pattern = "/api/v1/admin/scrub",
       .summary = "Read every fragment, and repair what is damaged",
       .parameters = {"repair", "wait"},
       .async_handler = [blobs, &jobs](const Request& request,
                                       const Responder& responder) -> Status {
         THEMIS_ASSIGN(const bool repair, request.BoolParameter("repair", true));
         return ReplyWithJob(request, responder, [&] {
           return jobs.Start("scrub", "", [blobs, repair](const Progress& progress) {
             return Scrub(*blobs, repair, progress);
           });
         });
       }});
}

}  // namespace

void AddTrackedRoute(RouteTable& routes, const BlobRedundancyManager* blobs, Route route) {
  if (blobs == nullptr) {
    route.async_handler = nullptr;
    route.handler = [](const Request&) -> Result<Response> {
      return Error(
          Code::kInvalidRequest,
          "this store has no blobs or targets, because global.enable_blob_tracking is false");
    };
  }
  routes.Add(std::move(route));
}

void AddBlobRoutes(RouteTable& routes, BlobRedundancyManager* blobs, const Store& store,
                   Jobs& jobs) {
  const auto add = [&](Route route) { AddTrackedRoute(routes, blobs, std::move(route)); };
  const std::vector<std::string_view> filters = {"type", "tier", "health", "limit", "cursor"};
  add({.pattern = "/api/v1/admin/blobs",
       .summary = "List blobs",
       .parameters = filters,
       .handler = [blobs](const Request& request) { return ListBlobs(*blobs, request, ""); }});
  add({.pattern = "/api/v1/admin/collections/{collection}/blobs",
       .summary = "List the blobs that a collection depends on",
       .scope = Scope::kCollection,
       .parameters = filters,
       .handler = [blobs, &store](const Request& request) -> Result<Response> {
         THEMIS_TRY(CheckCollection(store, request.collection()));
         return ListBlobs(*blobs, request, request.collection());
       }});
  add({.pattern = "/api/v1/admin/blobs/stats",
       .summary = "Count blobs, their bytes and the losses tolerated",
       .scope = Scope::kHandler,
       .parameters = {"collection", "type"},
       .handler = [blobs, &store](const Request& request) {
         return Stats(*blobs, store, request);
       }});
  add({.pattern = "/api/v1/admin/blobs/{id}",
       .summary = "Describe one blob and its fragments",
       .handler = [blobs](const Request& request) -> Result<Response> {
         THEMIS_ASSIGN(const BlobId id, FindBlob(*blobs, request));
         THEMIS_ASSIGN(std::string blob, Describe(*blobs, id));
         return Response::Json(std::move(blob));
       }});
  AddBlobJobs(routes, blobs, jobs);
}

}  // namespace themis
