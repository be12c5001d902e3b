// A chunk holds all of a series' samples in one bucket. Buckets are aligned to the epoch and nest:
// one with too many samples is split into those of the next level down. So the chunks follow from
// the samples alone, whatever order they came in, and their edges are round times.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>

#include "core/timeseries/format/sample.h"

namespace themis {

inline constexpr size_t kMaxChunkSamples = 1024;

class TimeBucket {
 public:
  static constexpr uint8_t kLevels = 22;

  TimeBucket() = default;
  // The one that holds the time. Level 0 is a second wide.
  TimeBucket(uint8_t level, int64_t time_ms);

  // The widest that holds the time and neither neighbour, which are buckets before and after it.
  static TimeBucket Between(const std::optional<TimeBucket>& before, int64_t time_ms,
                            const std::optional<TimeBucket>& after);

  uint8_t level() const { return level_; }
  int64_t begin_ms() const { return begin_ms_; }
  int64_t end_ms() const;

  // Divides samples of this bucket among as few buckets as hold them, and visits each in order.
  void Split(Samples samples, const std::function<void(TimeBucket, Samples)>& visit) const;

 private:
  uint8_t level_ = 0;
  int64_t begin_ms_ = 0;
};

}  // namespace themis
