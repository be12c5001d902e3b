#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

namespace themis {

// Brings small jobs to a network thread, and wakes it once for all that come in one WakeBatch.
// Thread-safe.
class Inbox : public std::enable_shared_from_this<Inbox> {
 public:
  using Job = std::function<void()>;

  // `post` has the thread run a job. It is not called after Close().
  explicit Inbox(std::function<void(Job)> post) : post_(std::move(post)) {}

  void Add(Job job);
  // Drops the jobs that wait. Nothing may be added afterwards.
  void Close();

 private:
  void Ring();
  std::vector<Job> Take();

  std::mutex post_mutex_;  // not the other, which the woken thread needs at once
  std::function<void(Job)> post_;
  std::mutex jobs_mutex_;
  std::vector<Job> jobs_;
};

}  // namespace themis
