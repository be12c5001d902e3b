#include "core/timeseries/format/time_bucket.h"

#include <array>

namespace themis {
namespace {

constexpr int64_t kMinute = 60;
constexpr int64_t kHour = 60 * kMinute;
constexpr int64_t kDay = 24 * kHour;

// Each divides the next. They are part of the stored format.
constexpr std::array<int64_t, TimeBucket::kLevels> kWidthsSeconds = {
    1,          5,           15,           30,
    kMinute,    5 * kMinute, 15 * kMinute, 30 * kMinute,
    kHour,      3 * kHour,   6 * kHour,    12 * kHour,
    kDay,       2 * kDay,    4 * kDay,     8 * kDay,
    16 * kDay,  32 * kDay,   64 * kDay,    128 * kDay,
    256 * kDay, 512 * kDay};

int64_t WidthMs(uint8_t level) { return kWidthsSeconds.at(level) * 1000; }

static_assert(kMaxChunkSamples >= 1000, "a bucket of level 0 cannot be split");

}  // namespace

TimeBucket::TimeBucket(uint8_t level, int64_t time_ms)
    : level_(level), begin_ms_(AlignDown(time_ms, WidthMs(level))) {}

TimeBucket TimeBucket::Between(const std::optional<TimeBucket>& before, int64_t time_ms,
                               const std::optional<TimeBucket>& after) {
  for (uint8_t level = kLevels - 1; level > 0; --level) {
    const TimeBucket bucket(level, time_ms);
    if ((!before || before->end_ms() <= bucket.begin_ms()) &&
        (!after || after->begin_ms() >= bucket.end_ms())) {
      return bucket;
    }
  }
  return {0, time_ms};
}

int64_t TimeBucket::end_ms() const { return begin_ms_ + WidthMs(level_); }

void TimeBucket::Split(Samples samples,
                       const std::function<void(TimeBucket, Samples)>& visit) const {
  if (samples.size() <= kMaxChunkSamples) return visit(*this, samples);
  while (!samples.empty()) {
    const TimeBucket part(level_ - 1, samples.front().time_ms);
    part.Split(TakeBefore(samples, part.end_ms()), visit);
  }
}

}  // namespace themis
