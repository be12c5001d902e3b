#pragma once

#include <mutex>
#include <shared_mutex>

namespace themis {

// A shared mutex whose readers queue behind a waiting writer. With glibc's own, readers that
// overlap keep a writer out for ever.
class FairSharedMutex {
 public:
  [[nodiscard]] std::shared_lock<std::shared_mutex> Read() {
    const std::lock_guard turn(turnstile_);
    return std::shared_lock(mutex_);
  }

  [[nodiscard]] std::unique_lock<std::shared_mutex> Write() {
    const std::lock_guard turn(turnstile_);
    return std::unique_lock(mutex_);
  }

 private:
  std::mutex turnstile_;
  std::shared_mutex mutex_;
};

}  // namespace themis
