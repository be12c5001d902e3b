#include "api/http/inbox.h"

#include "core/base/wake_batch.h"

namespace themis {

void Inbox::Add(Job job) {
  std::unique_lock lock(jobs_mutex_);
  jobs_.push_back(std::move(job));
  if (jobs_.size() > 1) return;
  lock.unlock();
  WakeBatch::Wake([self = shared_from_this()] { self->Ring(); });
}

void Inbox::Ring() {
  const std::lock_guard lock(post_mutex_);
  if (!post_) return;
  post_([self = shared_from_this()] {
    for (const Job& job : self->Take()) job();
  });
}

std::vector<Inbox::Job> Inbox::Take() {
  const std::lock_guard lock(jobs_mutex_);
  return std::exchange(jobs_, {});
}

void Inbox::Close() {
  Take();
  const std::lock_guard lock(post_mutex_);
  post_ = nullptr;
}

}  // namespace themis
