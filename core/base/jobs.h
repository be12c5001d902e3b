// Long work that clients can watch and cancel. Everything here is thread-safe.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/clock.h"
#include "core/base/result.h"
#include "core/base/thread_pool.h"

namespace themis {

enum class JobState : uint8_t { kRunning, kDone, kFailed, kCancelled };

std::string_view JobStateName(JobState state);

struct JobInfo {
  std::string id;          // ids sort in the order that their jobs started
  std::string kind;        // such as "index_build"
  std::string collection;  // empty for a job on the whole store
  JobState state = JobState::kRunning;
  double progress = 0;  // from 0 to 1
  int64_t started_ms = 0;
  std::optional<int64_t> finished_ms;
  std::string result_json;     // when done
  std::optional<Error> error;  // when failed or cancelled
};

// What a long function needs from whoever waits for it. The default never stops or reports.
struct Progress {
  std::stop_token stop;
  std::function<void(double fraction)> report = [](double /*fraction*/) {};
};

class Job {
 public:
  explicit Job(JobInfo info) : info_(std::move(info)) {}

  JobInfo info() const;
  // Asks the work to stop. The state changes when it has.
  void Cancel() { stop_.request_stop(); }
  // True if the job ended in time.
  bool WaitFor(std::chrono::milliseconds timeout) const;
  // Calls back once the job has ended: at once, or later on the job's thread.
  void OnEnd(std::function<void()> callback);

 private:
  friend class Jobs;
  void End(Result<std::string> outcome, int64_t now_ms);

  mutable std::mutex mutex_;
  mutable std::condition_variable ended_;
  JobInfo info_;
  std::stop_source stop_;
  std::vector<std::function<void()>> callbacks_;
};

class Jobs {
 public:
  // Gives its result as JSON text, or kCancelled if it stopped when asked to.
  using Work = std::function<Result<std::string>(const Progress&)>;

  explicit Jobs(const Clock& clock);
  ~Jobs() { Shutdown(); }

  // Fails with kOverloaded if too many jobs are waiting, and kUnavailable after Shutdown().
  Result<std::shared_ptr<Job>> Start(std::string kind, std::string collection, Work work);

  // Running jobs and the latest that ended, oldest first.
  std::vector<std::shared_ptr<Job>> List() const;
  Result<std::shared_ptr<Job>> Find(std::string_view id) const;

  // Cancels every job and waits for them. Call it before destroying anything that jobs use.
  void Shutdown();
  // Lets work tell a shutdown from a client's cancellation.
  bool shutting_down() const { return shutting_down_; }

 private:
  void ForgetOldJobs();

  const Clock& clock_;
  mutable std::mutex mutex_;
  std::deque<std::shared_ptr<Job>> jobs_;
  uint64_t last_number_ = 0;
  std::atomic<bool> shutting_down_ = false;
  std::unique_ptr<ThreadPool> pool_;
};

}  // namespace themis
