// Distances between vectors, in the best instructions that the processor turns out to have.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <string_view>
#include <vector>

namespace themis {

enum class VectorMetric : uint8_t { kCosine, kL2, kDot };

inline constexpr std::array<std::string_view, 3> kVectorMetricNames = {"cosine", "l2", "dot"};

enum class InstructionSet : uint8_t { kPortable, kAvx2, kAvx512 };

inline constexpr float kNoBound = std::numeric_limits<float>::infinity();

// Those that this processor can run, the fastest last.
std::vector<InstructionSet> SupportedInstructionSets();

// A metric over vectors of one size. It works on points: vectors that are padded with zeros to
// whole cache lines and, for the cosine, scaled to length one.
class VectorSpace {
 public:
  VectorSpace(VectorMetric metric, size_t dimensions,
              InstructionSet instructions = SupportedInstructionSets().back());

  VectorMetric metric() const { return metric_; }
  size_t dimensions() const { return dimensions_; }
  // How many numbers a point has.
  size_t width() const { return width_; }

  // For the cosine, the vector must not be all zeros.
  std::vector<float> PointOf(std::span<const float> vector) const;

  // Orders points as the metric does, and is cheaper to work out. A gap above `bound` may come out
  // as any number that is above it too, which spares reading the rest of the points.
  float Gap(const float* a, const float* b, float bound = kNoBound) const {
    return kernel_(a, b, width_, bound);
  }
  // Starts to look up the pages that a point lies in. Many such look-ups can run at once.
  void PrefetchPages(const float* point) const {
    __builtin_prefetch(point);
    __builtin_prefetch(point + width_ - 1);
  }
  // Starts to bring a point into the processor's cache. That goes on by itself if more is read.
  void Prefetch(const float* point) const {
    for (size_t i = 0; i < width_ && i < kFloatsFetchedAhead; i += kFloatsPerCacheLine) {
      __builtin_prefetch(point + i, /*rw=*/0, /*locality=*/0);
    }
  }
  // What clients are told of a gap. A nearer vector has a lower distance and a higher score.
  double DistanceOf(float gap) const;
  double ScoreOf(float gap) const;

 private:
  static constexpr size_t kFloatsPerCacheLine = 16;
  static constexpr size_t kFloatsFetchedAhead = 256;

  VectorMetric metric_;
  size_t dimensions_;
  size_t width_;
  float (*kernel_)(const float* a, const float* b, size_t width, float bound);
};

}  // namespace themis
