// Keeps upkeep under a rate limit, and gives it places to stop.
#pragma once

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>
#include <utility>

#include "core/base/result.h"

namespace themis {

// Bytes a second, or 0 for no limit.
using Rate = std::function<uint64_t()>;

// Shared by all the work that one limit covers. Thread-safe.
class RateLimit {
 public:
  // Waits until so many more bytes are due, or a stop is requested. It asks for the rate again
  // after each tenth of a second's worth, so a new one applies to work that is under way.
  void Wait(uint64_t bytes, const Rate& rate, const std::stop_token& stop) {
    while (bytes > 0 && !stop.stop_requested()) {
      const uint64_t bytes_per_second = rate();
      if (bytes_per_second == 0) return;
      const uint64_t slice = std::min(bytes, bytes_per_second / 10 + 1);
      Pay(Seconds(static_cast<double>(slice) / static_cast<double>(bytes_per_second)), stop);
      bytes -= slice;
    }
  }

 private:
  using Steady = std::chrono::steady_clock;
  using Seconds = std::chrono::duration<double>;

  // Giving way can take milliseconds, which is too much for each frame of a log.
  static constexpr Seconds kLeastPayment{0.001};

  void Pay(Seconds cost, const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    owed_ += cost;
    if (owed_ < kLeastPayment) return;
    cost = std::exchange(owed_, {});
    lock.unlock();
    std::this_thread::yield();  // work that is behind would never wait, and requests come first
    lock.lock();
    // Time spent on the work itself counts, but lost time is never made up for: that would come in
    // bursts, just when requests want the processor.
    due_ = std::max(due_ + std::chrono::duration_cast<Steady::duration>(cost), Steady::now());
    const Steady::time_point due = due_;
    never_.wait_until(lock, stop, due, [] { return false; });
  }

  std::mutex mutex_;
  std::condition_variable_any never_;
  Steady::time_point due_;
  Seconds owed_{};
};

inline Status CheckNotCancelled(const std::stop_token& stop) {
  if (stop.stop_requested()) return Error(Code::kCancelled, "it was cancelled");
  return {};
}

struct Pacer {
  std::stop_token stop;
  RateLimit* limit = nullptr;
  Rate rate;  // needed with a limit

  // kCancelled if a stop has been requested.
  Status Spend(uint64_t bytes) const {
    if (limit != nullptr) limit->Wait(bytes, rate, stop);
    return CheckNotCancelled(stop);
  }
};

}  // namespace themis
