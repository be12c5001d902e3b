// A point of a series, and what can be said of a run of them without reading each.
#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace themis {

// Times are Unix milliseconds up to this far from 1970, which every JSON reader holds exactly.
inline constexpr int64_t kMaxSampleMs = int64_t{1} << 53;

// A finite number. A 64-bit integer that no double holds is the nearest one plus `excess`.
struct Reading {
  static Reading OfInteger(int64_t number);
  static Reading OfInteger(uint64_t number);

  // A total order, in which -0.0 is below 0.0.
  bool operator<(const Reading& other) const {
    if (number != other.number) return number < other.number;
    if (excess != other.excess) return excess < other.excess;
    return std::signbit(number) && !std::signbit(other.number);
  }
  bool operator==(const Reading& other) const { return !(*this < other) && !(other < *this); }

  double number = 0;
  int16_t excess = 0;
};

// JSON that parses back to the same number. A whole one has no fraction; infinity is null.
void AppendReading(std::string& out, Reading reading);

struct Sample {
  int64_t time_ms = 0;
  Reading value;

  bool operator==(const Sample&) const = default;
};

// In a span or vector of samples, times rise strictly unless the contract says otherwise.
using Samples = std::span<const Sample>;

// Brings samples from the order of writing into that of time. Of equal times the last stays.
void SortKeepingLast(std::vector<Sample>& samples);
// Replaces `out` with both. Of equal times the one in `newer` stays.
void MergeSamples(Samples older, Samples newer, std::vector<Sample>& out);
// Removes those before `end_ms` from the front of `samples`, and gives them.
Samples TakeBefore(Samples& samples, int64_t end_ms);

// The times from `begin_ms` up to but not including `end_ms`.
struct TimeRange {
  int64_t begin_ms = -kMaxSampleMs;
  int64_t end_ms = kMaxSampleMs + 1;

  bool Contains(int64_t time_ms) const { return time_ms >= begin_ms && time_ms < end_ms; }
};

// The greatest multiple of `width_ms` that is not after the time.
constexpr int64_t AlignDown(int64_t time_ms, int64_t width_ms) {
  const int64_t rest = time_ms % width_ms;
  return time_ms - rest - (rest < 0 ? width_ms : 0);
}

struct SampleSummary {
  // Of at least one sample.
  static SampleSummary Of(Samples samples);

  uint64_t count = 0;
  Sample first;
  Sample last;
  Reading min;
  Reading max;
  long double sum = 0;  // its exponent is wide enough for any sum of doubles
};

}  // namespace themis
