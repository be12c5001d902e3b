#include "core/timeseries/format/sample.h"

#include <algorithm>
#include <array>
#include <charconv>

namespace themis {
namespace {

template <typename Integer>
Reading NearestWithExcess(Integer number) {
  const auto nearest = static_cast<double>(number);
  return {nearest, static_cast<int16_t>(static_cast<long double>(number) - nearest)};
}

template <typename Number>
void AppendDigits(std::string& out, Number number) {
  std::array<char, 32> text{};
  out.append(text.data(), std::to_chars(text.data(), text.data() + text.size(), number).ptr);
}

}  // namespace

Reading Reading::OfInteger(int64_t number) { return NearestWithExcess(number); }
Reading Reading::OfInteger(uint64_t number) { return NearestWithExcess(number); }

void AppendReading(std::string& out, Reading reading) {
  const long double exact = static_cast<long double>(reading.number) + reading.excess;
  if (!std::isfinite(reading.number)) {
    out.append("null");
  } else if (reading.number == 0 && std::signbit(reading.number)) {
    out.append("-0.0");
  } else if (reading.number != std::trunc(reading.number) || exact < -0x1p63L || exact >= 0x1p64L) {
    // Readers take bare digits for an integer, and many refuse one beyond 64 bits.
    const size_t start = out.size();
    AppendDigits(out, reading.number);
    if (out.find_first_of(".e", start) == std::string::npos) out.append(".0");
  } else if (exact < 0) {
    AppendDigits(out, static_cast<int64_t>(exact));
  } else {
    AppendDigits(out, static_cast<uint64_t>(exact));
  }
}

void SortKeepingLast(std::vector<Sample>& samples) {
  if (!std::ranges::is_sorted(samples, {}, &Sample::time_ms)) {
    std::ranges::stable_sort(samples, {}, &Sample::time_ms);
  }
  size_t kept = 0;
  for (const Sample& sample : samples) {
    if (kept > 0 && samples[kept - 1].time_ms == sample.time_ms) --kept;
    samples[kept++] = sample;
  }
  samples.resize(kept);
}

void MergeSamples(Samples older, Samples newer, std::vector<Sample>& out) {
  out.resize(older.size() + newer.size());
  const auto earlier = [](const Sample& a, const Sample& b) { return a.time_ms < b.time_ms; };
  // Of two equal elements, a union takes the one from its first range.
  out.erase(
      std::set_union(newer.begin(), newer.end(), older.begin(), older.end(), out.begin(), earlier),
      out.end());
}

Samples TakeBefore(Samples& samples, int64_t end_ms) {
  const Samples taken(samples.begin(),
                      std::ranges::lower_bound(samples, end_ms, {}, &Sample::time_ms));
  samples = samples.subspan(taken.size());
  return taken;
}

SampleSummary SampleSummary::Of(Samples samples) {
  Reading min = samples.front().value;
  Reading max = min;
  long double sum = 0;
  for (const Sample& sample : samples) {
    if (sample.value < min) min = sample.value;
    if (max < sample.value) max = sample.value;
    sum += sample.value.number;
  }
  return {samples.size(), samples.front(), samples.back(), min, max, sum};
}

}  // namespace themis
