#include "api/http/job_reply.h"

#include <charconv>
#include <chrono>

namespace themis {
namespace {

constexpr double kMaxWaitSeconds = 86'400;

Response Accepted(const std::string& job_id) {
  Response response = Response::Json(fmt::format(R"({{"job":"{}"}})", job_id), 202);
  response.headers.emplace_back("Location", "/api/v1/jobs/" + job_id);
  return response;
}

Result<Response> Outcome(const JobInfo& job, const JobReply& reply) {
  if (job.error) return job.error->With("job", job.id);
  if (reply) return reply(job);
  return Response::Json(job.result_json);
}

}  // namespace

Result<std::chrono::milliseconds> JobWait(const Request& request) {
  const std::string_view text = request.Parameter("wait").value_or("30");
  double seconds = 0;
  const char* last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data(), last, seconds);
  if (error == std::errc() && end == last && seconds >= 0 && seconds <= kMaxWaitSeconds) {
    return std::chrono::milliseconds(static_cast<int64_t>(seconds * 1000));
  }
  return Error(Code::kInvalidRequest,
               "the parameter 'wait' must be a number of seconds from 0 to {}, not '{}'",
               kMaxWaitSeconds, text);
}

Status ReplyWithJob(const Request& request, const Responder& responder, const StartJob& start,
                    JobReply reply) {
  THEMIS_ASSIGN(const std::chrono::milliseconds wait, JobWait(request));
  THEMIS_ASSIGN(const std::shared_ptr<Job> job, start());
  // A job calls back while it is alive, and owning it here would make a cycle.
  job->OnEnd([&ended = *job, responder, reply = std::move(reply)] {
    responder.Send(Outcome(ended.info(), reply));
  });
  responder.SendAfter(wait, Accepted(job->info().id));
  return {};
}

}  // namespace themis
