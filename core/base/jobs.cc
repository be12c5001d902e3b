#include "core/base/jobs.h"

#include <algorithm>
#include <array>
#include <utility>

#include "core/base/version.h"

namespace themis {
namespace {

constexpr size_t kMaxRunning = 8;
constexpr size_t kMaxWaiting = 1000;
constexpr size_t kMaxRemembered = 2000;

}  // namespace

std::string_view JobStateName(JobState state) {
  constexpr std::array kNames = {"running", "done", "failed", "cancelled"};
  return kNames.at(static_cast<size_t>(state));
}

JobInfo Job::info() const {
  const std::lock_guard lock(mutex_);
  return info_;
}

bool Job::WaitFor(std::chrono::milliseconds timeout) const {
  std::unique_lock lock(mutex_);
  return ended_.wait_for(lock, timeout, [&] { return info_.state != JobState::kRunning; });
}

void Job::OnEnd(std::function<void()> callback) {
  {
    const std::lock_guard lock(mutex_);
    if (info_.state == JobState::kRunning) {
      callbacks_.push_back(std::move(callback));
      return;
    }
  }
  callback();
}

void Job::End(Result<std::string> outcome, int64_t now_ms) {
  std::vector<std::function<void()>> callbacks;
  {
    const std::lock_guard lock(mutex_);
    info_.finished_ms = now_ms;
    if (outcome) {
      info_.state = JobState::kDone;
      info_.progress = 1;
      info_.result_json = std::move(*outcome);
    } else {
      const bool cancelled = outcome.error().code() == Code::kCancelled;
      info_.state = cancelled ? JobState::kCancelled : JobState::kFailed;
      info_.error = std::move(outcome.error());
    }
    callbacks.swap(callbacks_);
  }
  ended_.notify_all();
  for (const auto& callback : callbacks) callback();
}

Jobs::Jobs(const Clock& clock)
    : clock_(clock), pool_(std::make_unique<ThreadPool>("job", kMaxRunning, kMaxWaiting)) {}

Result<std::shared_ptr<Job>> Jobs::Start(std::string kind, std::string collection, Work work) {
  const std::lock_guard lock(mutex_);
  if (shutting_down_) return Error(Code::kUnavailable, "the server is stopping");
  // Numbered like versions, so an id from before a restart never names a new job.
  last_number_ = NextVersion(last_number_, clock_.UnixMs());
  auto job = std::make_shared<Job>(JobInfo{.id = fmt::format("job_{:016x}", last_number_),
                                           .kind = std::move(kind),
                                           .collection = std::move(collection),
                                           .started_ms = clock_.UnixMs()});
  const bool queued = pool_->Submit([this, job, work = std::move(work)] {
    const Progress progress{job->stop_.get_token(), [&](double fraction) {
                              const std::lock_guard job_lock(job->mutex_);
                              job->info_.progress = std::clamp(fraction, 0.0, 1.0);
                            }};
    Result<std::string> outcome = work(progress);
    job->End(std::move(outcome), clock_.UnixMs());
  });
  if (!queued) {
    return Error(Code::kOverloaded, "{} jobs are waiting; let some finish first", kMaxWaiting);
  }
  jobs_.push_back(job);
  ForgetOldJobs();
  return job;
}

void Jobs::ForgetOldJobs() {
  if (jobs_.size() <= kMaxRemembered) return;
  const auto oldest = std::ranges::find_if(
      jobs_, [](const auto& job) { return job->info().state != JobState::kRunning; });
  if (oldest != jobs_.end()) jobs_.erase(oldest);
}

std::vector<std::shared_ptr<Job>> Jobs::List() const {
  const std::lock_guard lock(mutex_);
  return {jobs_.begin(), jobs_.end()};
}

Result<std::shared_ptr<Job>> Jobs::Find(std::string_view id) const {
  const std::lock_guard lock(mutex_);
  for (const auto& job : jobs_) {
    if (job->info_.id == id) return job;
  }
  return Error(Code::kNotFound, "there is no job '{}'; jobs are forgotten at a restart", id);
}

void Jobs::Shutdown() {
  std::unique_ptr<ThreadPool> pool;
  {
    const std::lock_guard lock(mutex_);
    shutting_down_ = true;
    pool = std::move(pool_);
  }
  for (const auto& job : List()) job->Cancel();
}

}  // namespace themis
