// Keeps upkeep under a rate limit, and gives it places to stop.
#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <stop_token>

#include "core/base/result.h"

namespace themis {

// Shared by all the work that one limit covers. Thread-safe.
class RateLimit {
 public:
  // Waits until so many more bytes are due, or a stop is requested.
  void Wait(uint64_t bytes, uint64_t bytes_per_second, const std::stop_token& stop) {
    using Steady = std::chrono::steady_clock;
    const std::chrono::duration<double> cost(static_cast<double>(bytes) /
                                             static_cast<double>(bytes_per_second));
    std::unique_lock lock(mutex_);
    // A little credit lets the time spent on the work itself count.
    due_ = std::max(due_, Steady::now() - std::chrono::milliseconds(100)) +
           std::chrono::duration_cast<Steady::duration>(cost);
    const Steady::time_point due = due_;
    never_.wait_until(lock, stop, due, [] { return false; });
  }

 private:
  std::mutex mutex_;
  std::condition_variable_any never_;
  std::chrono::steady_clock::time_point due_;
};

struct Pacer {
  std::stop_token stop;
  RateLimit* limit = nullptr;
  uint64_t bytes_per_second = 0;  // 0 for no limit

  // kCancelled if a stop has been requested.
  Status Spend(uint64_t bytes) const {
    if (limit != nullptr && bytes_per_second != 0) limit->Wait(bytes, bytes_per_second, stop);
    if (stop.stop_requested()) return Error(Code::kCancelled, "it was cancelled");
    return {};
  }
};

}  // namespace themis
