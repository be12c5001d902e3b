#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <stop_token>

namespace themis {

// Tells background work that something has changed. Thread-safe.
class Doorbell {
 public:
  void Ring() {
    {
      const std::lock_guard lock(mutex_);
      ++rings_;
    }
    rung_.notify_all();
  }

  uint64_t rings() const { return rings_; }

  // Returns once rings() differs from `seen`, the time is up, or a stop is requested.
  void Wait(uint64_t seen, std::chrono::milliseconds timeout, const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    rung_.wait_for(lock, stop, timeout, [&] { return rings_ != seen; });
  }

 private:
  std::mutex mutex_;
  std::condition_variable_any rung_;
  std::atomic<uint64_t> rings_ = 0;
};

}  // namespace themis
