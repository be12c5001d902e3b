// A version names one commit. It is a hybrid logical clock: 44 bits of Unix milliseconds above a
// 20-bit counter.
#pragma once

#include <algorithm>
#include <cstdint>

namespace themis {

using Version = uint64_t;

inline constexpr int kVersionCounterBits = 20;

constexpr Version FirstVersionAt(int64_t unix_ms) {
  return static_cast<Version>(std::max<int64_t>(unix_ms, 0)) << kVersionCounterBits;
}

constexpr int64_t UnixMsOf(Version version) {
  return static_cast<int64_t>(version >> kVersionCounterBits);
}

// Above `last` even if the wall clock has been set back.
constexpr Version NextVersion(Version last, int64_t unix_ms) {
  return std::max(last + 1, FirstVersionAt(unix_ms));
}

}  // namespace themis
