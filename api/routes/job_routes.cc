#include "api/routes/job_routes.h"

#include <nlohmann/json.hpp>

#include "api/http/json.h"
#include "api/http/lists.h"

namespace themis {
namespace {

// How long a cancellation waits so that its reply can show the job ended.
constexpr std::chrono::seconds kCancelWait(2);

Json Describe(const JobInfo& job) {
  Json described;
  described["id"] = job.id;
  described["kind"] = job.kind;
  described["collection"] = job.collection.empty() ? Json() : Json(job.collection);
  described["state"] = JobStateName(job.state);
  described["progress"] = job.progress;
  described["started_at"] = FormatTime(job.started_ms);
  described["finished_at"] = job.finished_ms ? Json(FormatTime(*job.finished_ms)) : Json();
  described["result"] = job.result_json.empty() ? Json() : Json::parse(job.result_json);
  described["error"] = job.error ? ProblemJson(*job.error) : Json();
  return described;
}

bool MaySee(const Access& access, const JobInfo& job) {
  return job.collection.empty() ? !access.collections : access.Covers(job.collection);
}

Result<std::shared_ptr<Job>> FindJob(const Jobs& jobs, const Request& request) {
  THEMIS_ASSIGN(std::shared_ptr<Job> job, jobs.Find(request.Segment("id")));
  if (MaySee(*request.access, job->info())) return job;
  return Error(Code::kForbidden, "the job is not on a collection that your token covers");
}

Result<Response> ListJobs(const Jobs& jobs, const Request& request) {
  std::vector<JobInfo> visible;
  std::vector<std::string> ids;
  for (const std::shared_ptr<Job>& job : jobs.List()) {
    JobInfo info = job->info();
    if (!MaySee(*request.access, info)) continue;
    ids.push_back(info.id);
    visible.push_back(std::move(info));
  }
  return ListResponse(request, "jobs", ids, [&](size_t i) { return Describe(visible[i]); });
}

Result<Response> GetJob(const Jobs& jobs, const Request& request) {
  THEMIS_ASSIGN(const std::shared_ptr<Job> job, FindJob(jobs, request));
  return JsonResponse(Describe(job->info()));
}

Result<Response> CancelJob(const Jobs& jobs, const Request& request) {
  THEMIS_ASSIGN(const std::shared_ptr<Job> job, FindJob(jobs, request));
  job->Cancel();
  const bool ended = job->WaitFor(kCancelWait);
  return JsonResponse(Describe(job->info()), ended ? 200 : 202);
}

}  // namespace

void AddJobRoutes(RouteTable& routes, Jobs& jobs) {
  routes.Add({.pattern = "/api/v1/jobs",
              .summary = "List running and recent jobs",
              .scope = Scope::kHandler,
              .parameters = {"limit", "cursor"},
              .handler = [&](const Request& request) { return ListJobs(jobs, request); }});
  routes.Add({.pattern = "/api/v1/jobs/{id}",
              .summary = "A job's state, progress and result",
              .scope = Scope::kHandler,
              .handler = [&](const Request& request) { return GetJob(jobs, request); }});
  routes.Add({.method = Method::kDelete,
              .pattern = "/api/v1/jobs/{id}",
              .summary = "Cancel a job",
              .scope = Scope::kHandler,
              .handler = [&](const Request& request) { return CancelJob(jobs, request); }});
}

}  // namespace themis
