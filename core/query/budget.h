#pragma once

#include <cstddef>
#include <cstdint>
#include <stop_token>

#include "core/base/clock.h"
#include "core/base/result.h"

namespace themis {

// The time and memory that one query may use. Its time starts when it is made.
class QueryBudget {
 public:
  QueryBudget(const Clock& clock, int64_t timeout_ms, size_t memory_bytes,
              std::stop_token stop = {});

  // Fails with kCancelled once stopped, and with kUnavailable when the time is up.
  Status Check() const;
  // Starts the time again, for long work that is getting somewhere.
  void Renew() { deadline_ms_ = clock_->SteadyMs() + timeout_ms_; }

  size_t memory_bytes() const { return memory_bytes_; }

 private:
  const Clock* clock_;
  int64_t timeout_ms_;
  int64_t deadline_ms_;
  size_t memory_bytes_;
  std::stop_token stop_;
};

}  // namespace themis
