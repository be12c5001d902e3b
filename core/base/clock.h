// Time is passed in, so tests can move it. Clocks are safe on any thread.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace themis {

class Clock {
 public:
  virtual ~Clock() = default;

  // The wall clock. It may jump in either direction.
  virtual int64_t UnixMs() const = 0;
  // For durations: it never runs backwards, and its origin means nothing.
  virtual int64_t SteadyMs() const = 0;
};

// The operating system's clocks. It holds no state and outlives every caller.
const Clock& SystemClock();

// Stands still until it is moved.
class ManualClock final : public Clock {
 public:
  explicit ManualClock(int64_t unix_ms = 1'700'000'000'000) : unix_ms_(unix_ms) {}

  int64_t UnixMs() const override { return unix_ms_; }
  int64_t SteadyMs() const override { return steady_ms_; }

  void Advance(int64_t ms) {
    unix_ms_ += ms;
    steady_ms_ += ms;
  }
  void SetUnixMs(int64_t unix_ms) { unix_ms_ = unix_ms; }

 private:
  std::atomic<int64_t> unix_ms_;
  std::atomic<int64_t> steady_ms_ = 0;
};

// RFC 3339 in UTC with milliseconds: 2020-09-13T12:26:40.000Z.
std::string FormatTime(int64_t unix_ms);

// Reads an RFC 3339 time, or a date alone as midnight UTC. Digits below a millisecond are cut.
std::optional<int64_t> ParseTime(std::string_view text);

}  // namespace themis
