#include "core/query/search/bm25.h"

#include <algorithm>
#include <cmath>

namespace themis {
namespace {

constexpr double kSaturation = 1.2;     // k1
constexpr double kLengthEffect = 0.75;  // b
// The longest query scores less than 2^17, so a double holds any sum of these steps.
constexpr double kStepsPerUnit = 0x1p36;

double AtLeastOne(uint64_t count) { return static_cast<double>(std::max<uint64_t>(count, 1)); }

}  // namespace

Bm25::Bm25(const TextStatistics& statistics)
    : mean_length_(AtLeastOne(statistics.total_length) / AtLeastOne(statistics.documents)) {
  for (const uint64_t count : statistics.documents_with) {
    const auto without = statistics.documents - std::min(count, statistics.documents);
    rarities_.push_back(
        std::log1p((static_cast<double>(without) + 0.5) / (static_cast<double>(count) + 0.5)));
  }
}

double Bm25::Score(size_t term, double frequency, uint64_t length) const {
  if (frequency <= 0) return 0;
  const double dilution =
      kSaturation *
      (1 - kLengthEffect + kLengthEffect * static_cast<double>(length) / mean_length_);
  const double score = rarities_[term] * (kSaturation + 1) / (1 + dilution / frequency);
  return std::ceil(score * kStepsPerUnit) / kStepsPerUnit;
}

}  // namespace themis
