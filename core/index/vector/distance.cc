#include "core/index/vector/distance.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace themis {
namespace {

using Floats4 = float __attribute__((vector_size(16)));
using Floats8 = float __attribute__((vector_size(32)));
using Floats16 = float __attribute__((vector_size(64)));

constexpr size_t kFloatsBetweenChecks = 64;

enum class Term : uint8_t { kSquaredDifference, kNegatedProduct };

template <Term kTerm, typename Floats>
[[gnu::always_inline]] inline void AddTerms(Floats& sum, const float* a, const float* b) {
  Floats x;
  Floats y;
  std::memcpy(&x, a, sizeof(x));
  std::memcpy(&y, b, sizeof(y));
  if constexpr (kTerm == Term::kSquaredDifference) {
    sum += (x - y) * (x - y);
  } else {
    sum -= x * y;
  }
}

template <typename Floats>
[[gnu::always_inline]] inline float SumOfLanes(const Floats& lanes) {
  Floats4 sum = {};
#pragma GCC unroll 4
  for (size_t lane = 0; lane < sizeof(Floats) / sizeof(float); lane += 4) {
    sum += Floats4{lanes[lane], lanes[lane + 1], lanes[lane + 2], lanes[lane + 3]};
  }
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

// Is compiled into each of the kernels below, with that one's instructions.
template <Term kTerm, typename Floats>
[[gnu::always_inline]] inline float SumOfTerms(const float* a, const float* b, size_t width,
                                               float bound) {
  constexpr size_t kLanes = sizeof(Floats) / sizeof(float);
  // Four sums, so that no addition has to wait for the one before it.
  Floats first = {};
  Floats second = {};
  Floats third = {};
  Floats fourth = {};
  size_t i = 0;
  for (; i + 4 * kLanes <= width; i += 4 * kLanes) {
    AddTerms<kTerm>(first, a + i, b + i);
    AddTerms<kTerm>(second, a + i + kLanes, b + i + kLanes);
    AddTerms<kTerm>(third, a + i + 2 * kLanes, b + i + 2 * kLanes);
    AddTerms<kTerm>(fourth, a + i + 3 * kLanes, b + i + 3 * kLanes);
    // Squares are never negative, so the sum can only rise, rounding included.
    if (kTerm == Term::kSquaredDifference && bound != kNoBound &&
        (i + 4 * kLanes) % kFloatsBetweenChecks == 0) {
      const float so_far = SumOfLanes<Floats>((first + second) + (third + fourth));
      if (so_far > bound) return so_far;
    }
  }
  for (; i < width; i += kLanes) AddTerms<kTerm>(first, a + i, b + i);
  return SumOfLanes<Floats>((first + second) + (third + fourth));
}

template <Term kTerm>
float PortableKernel(const float* a, const float* b, size_t width, float bound) {
  return SumOfTerms<kTerm, Floats4>(a, b, width, bound);
}

#if defined(__x86_64__)
template <Term kTerm>
[[gnu::target("avx2,fma")]] float Avx2Kernel(const float* a, const float* b, size_t width,
                                             float bound) {
  return SumOfTerms<kTerm, Floats8>(a, b, width, bound);
}

template <Term kTerm>
[[gnu::target("avx512f")]] float Avx512Kernel(const float* a, const float* b, size_t width,
                                              float bound) {
  return SumOfTerms<kTerm, Floats16>(a, b, width, bound);
}
#endif

template <Term kTerm>
auto KernelFor([[maybe_unused]] InstructionSet instructions) {
#if defined(__x86_64__)
  if (instructions == InstructionSet::kAvx512) return &Avx512Kernel<kTerm>;
  if (instructions == InstructionSet::kAvx2) return &Avx2Kernel<kTerm>;
#endif
  return &PortableKernel<kTerm>;
}

}  // namespace

std::vector<InstructionSet> SupportedInstructionSets() {
  std::vector<InstructionSet> sets = {InstructionSet::kPortable};
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    sets.push_back(InstructionSet::kAvx2);
  }
  if (__builtin_cpu_supports("avx512f")) sets.push_back(InstructionSet::kAvx512);
#endif
  return sets;
}

// Between points of length one, the squared difference is twice the cosine distance. Unlike
// 1 - a·b it loses no digits for points that are close.
VectorSpace::VectorSpace(VectorMetric metric, size_t dimensions, InstructionSet instructions)
    : metric_(metric),
      dimensions_(dimensions),
      width_((dimensions + kFloatsPerCacheLine - 1) / kFloatsPerCacheLine * kFloatsPerCacheLine),
      kernel_(metric == VectorMetric::kDot ? KernelFor<Term::kNegatedProduct>(instructions)
                                           : KernelFor<Term::kSquaredDifference>(instructions)) {}

std::vector<float> VectorSpace::PointOf(std::span<const float> vector) const {
  std::vector<float> point(width_);
  std::ranges::copy(vector, point.begin());
  if (metric_ != VectorMetric::kCosine) return point;
  double squares = 0;
  for (const double number : vector) squares += number * number;
  const double scale = 1 / std::sqrt(squares);
  for (float& number : point) number = static_cast<float>(number * scale);
  return point;
}

double VectorSpace::DistanceOf(float gap) const {
  if (metric_ == VectorMetric::kL2) return std::sqrt(double{gap});
  return metric_ == VectorMetric::kCosine ? std::min(double{gap} / 2, 2.0) : gap;
}

double VectorSpace::ScoreOf(float gap) const {
  const double distance = DistanceOf(gap);
  if (metric_ == VectorMetric::kL2) return 1 / (1 + distance);
  return (metric_ == VectorMetric::kCosine ? 1 : 0) - distance;
}

}  // namespace themis
