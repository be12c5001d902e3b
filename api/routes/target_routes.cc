#include <algorithm>
#include <nlohmann/json.hpp>

#include "api/http/job_reply.h"
#include "api/http/lists.h"
#include "api/routes/blob_json.h"
#include "api/routes/blob_routes.h"
#include "api/routes/overview_route.h"
#include "core/database/database.h"
#include "core/store/store.h"

namespace themis {
namespace {

using Manager = BlobRedundancyManager;

Result<Response> ListTargets(const Manager& blobs, const Request& request) {
  const Survey survey = blobs.SurveyWithLogSizes();
  std::vector<std::string> keys(survey.roster->entries.size());
  for (size_t i = 0; i < keys.size(); ++i) keys[i] = fmt::format("{:04}", i);  // as configured
  return ListResponse(request, "targets", keys, [&](size_t position) {
    return TargetJson(survey, survey.roster->entries[position]);
  });
}

Result<Response> Impact(const Manager& blobs, const std::vector<std::string>& collections,
                        const Request& request) {
  const Survey now = blobs.survey();
  MemberSet gone;
  std::string_view names = request.Parameter("targets").value_or("");
  if (names.empty())
    return Error(Code::kInvalidRequest, "name the targets, as in ?targets=disk1,disk2");
  while (!names.empty()) {
    const std::string_view name = names.substr(0, names.find(','));
    THEMIS_ASSIGN(const RosterEntry* target, now.roster->FindNamed(name));
    gone.insert(target->member);
    names.remove_prefix(std::min(names.size(), name.size() + 1));
  }
  const Survey after = now.Without(gone);
  std::set<std::string> lost;
  for (const auto& [id, blob] : after.catalog->blobs) {
    if (!after.IsLost(*blob)) continue;
    if (IsShared(blob->kind.type)) {
      lost.insert(collections.begin(), collections.end());
    } else {
      lost.insert(blob->kind.collection);
    }
  }
  const BlobStats stats = SumBlobs(after, [](const BlobRecord&) { return true; });
  const MemberSet& voters = now.catalog->membership->voters;
  const size_t left = std::count_if(voters.begin(), voters.end(), [&](MemberId id) {
    return after.roster->DiskOf(id) != nullptr;
  });
  return JsonResponse({{"lost_collections", lost},
                       {"lost_blobs", stats.count(BlobHealth::kLost)},
                       {"degraded_blobs", stats.count(BlobHealth::kDegraded)},
                       {"read_only", 2 * left < voters.size()},
                       {"start_needs_force", 2 * left <= voters.size()}});
}

// Answers with the target, and the blobs that are beyond repair.
AsyncHandler TargetJob(Manager* blobs, Jobs& jobs, const char* kind,
                       Status (Manager::*work)(std::string_view, const Progress&)) {
  return [blobs, &jobs, kind, work](const Request& request, const Responder& responder) -> Status {
    const std::string id(request.Segment("id"));
    const Survey before = blobs->survey();
    THEMIS_TRY(before.roster->FindNamed(id));
    const auto run = [blobs, work, id](const Progress& progress) -> Result<std::string> {
      THEMIS_TRY((blobs->*work)(id, progress));
      const Survey survey = blobs->SurveyWithLogSizes();
      const Result<const RosterEntry*> target = survey.roster->FindNamed(id);
      Json reply = target ? TargetJson(survey, **target) : Json{{"id", id}, {"removed", true}};
      reply["lost"] = Json::array();
      for (const auto& [blob_id, blob] : survey.catalog->blobs) {
        if (survey.IsLost(*blob)) reply["lost"].push_back(BlobName(blob_id));
      }
      return JsonText(reply);
    };
    return ReplyWithJob(request, responder, [&] { return jobs.Start(kind, "", run); });
  };
}

}  // namespace

void AddTargetRoutes(RouteTable& routes, BlobRedundancyManager* blobs, const Store& store,
                     Jobs& jobs) {
  const auto add = [&](Route route) { AddTrackedRoute(routes, blobs, std::move(route)); };
  add({.pattern = "/api/v1/admin/targets",
       .summary = "List targets, their state and their space",
       .parameters = {"limit", "cursor"},
       .handler = [blobs](const Request& request) { return ListTargets(*blobs, request); }});
  add({.pattern = "/api/v1/admin/impact",
       .summary = "Say what the loss of some targets would cost",
       .parameters = {"targets"},
       .handler = [blobs, &store](const Request& request) {
         std::vector<std::string> collections;
         for (const FamilyInfo& family : store.Families())
           collections.push_back(family.spec.collection);
         return Impact(*blobs, collections, request);
       }});
  add({.method = Method::kPost,
       .pattern = "/api/v1/admin/targets/{id}/replace",
       .summary = "Adopt a blank disk in a target's place, and rebuild onto it",
       .parameters = {"wait"},
       .async_handler = TargetJob(blobs, jobs, "replace", &Manager::Replace)});
  add({.method = Method::kPost,
       .pattern = "/api/v1/admin/targets/{id}/drain",
       .summary = "Empty a target for removal",
       .parameters = {"wait"},
       .async_handler = TargetJob(blobs, jobs, "drain", &Manager::Drain)});
  AddOverviewRoute(routes, blobs);
}

void AddLossRoutes(RouteTable& routes, Database& database) {
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/admin/collections/{collection}/accept-loss",
              .summary = "Discard what a damaged collection still holds, so that it serves again",
              .scope = Scope::kCollection,
              .parameters = {"dry_run"},
              .handler = [&database](const Request& request) -> Result<Response> {
                THEMIS_ASSIGN(const bool dry_run, request.BoolParameter("dry_run", false));
                THEMIS_ASSIGN(const LossReport report,
                              database.AcceptLoss(request.collection(), dry_run));
                return JsonResponse({{"damaged", report.damaged},
                                     {"discarded", report.damaged && !dry_run},
                                     {"families", report.families},
                                     {"readable_documents", report.readable_documents},
                                     {"indexes", report.indexes},
                                     {"views", report.views}});
              }});
}

}  // namespace themis
