// Seeded values of the kinds that take different paths through the codecs.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <random>

#include "core/timeseries/format/sample.h"

namespace themis {

class RandomReadings {
 public:
  static constexpr int kKinds = 8;

  explicit RandomReadings(uint64_t seed) : random_(seed) {}

  int64_t Between(int64_t low, int64_t high) {
    return std::uniform_int_distribution<int64_t>(low, high)(random_);
  }

  // One in `odd_one_in` is of any other kind.
  Reading Next(int64_t kind, int64_t odd_one_in = 100) {
    if (Between(1, odd_one_in) == 1) kind = Between(0, kKinds - 1);
    switch (kind) {
      case 0:
        return {42.5};
      case 1:
        return {static_cast<double>(Between(-5000, 5000)) / 100};
      case 2:
        return {static_cast<double>(Between(-50, 50)) * 0.1};
      case 3:
        return Reading::OfInteger(counter_ += Between(0, 9) * 4096);
      case 4:
        return Between(0, 1) == 0 ? Reading::OfInteger(static_cast<int64_t>(random_()))
                                  : Reading::OfInteger(uint64_t{random_()});
      case 5:
        return {std::sin(static_cast<double>(Between(0, 1000)))};
      case 6:
        return {kExtremes.at(Between(0, kExtremes.size() - 1)) * (Between(0, 1) == 0 ? 1 : -1)};
      default:
        const auto number = std::bit_cast<double>(uint64_t{random_()});
        return {std::isfinite(number) ? number : 0};
    }
  }

 private:
  using Limits = std::numeric_limits<double>;
  static constexpr std::array kExtremes = {
      0.0, Limits::max(), Limits::min(), Limits::denorm_min(), 0x1p53, 0x1p59 - 64, 0x1p63, 1e22};

  std::mt19937_64 random_;
  int64_t counter_ = int64_t{1} << 40;
};

inline bool SameBits(const Sample& a, const Sample& b) {
  return a.time_ms == b.time_ms && a.value.excess == b.value.excess &&
         std::bit_cast<uint64_t>(a.value.number) == std::bit_cast<uint64_t>(b.value.number);
}

}  // namespace themis
