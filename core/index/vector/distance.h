// Distances between vectors, in the best instructions that the processor turns out to have.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace themis {

enum class VectorMetric : uint8_t { kCosine, kL2, kDot };

inline constexpr std::array<std::string_view, 3> kVectorMetricNames = {"cosine", "l2", "dot"};

enum class InstructionSet : uint8_t { kPortable, kAvx2, kAvx512 };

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

  // Orders points as the metric does, and is cheaper to work out.
  float Gap(const float* a, const float* b) const { return kernel_(a, b, width_); }
  // Starts to bring a point into the processor's cache.
  void Prefetch(const float* point) const {
    for (size_t i = 0; i < width_; i += kFloatsPerCacheLine) __builtin_prefetch(point + i);
  }
  // What clients are told of a gap. A nearer vector has a lower distance and a higher score.
  double DistanceOf(float gap) const;
  double ScoreOf(float gap) const;

 private:
  static constexpr size_t kFloatsPerCacheLine = 16;

  VectorMetric metric_;
  size_t dimensions_;
  size_t width_;
  float (*kernel_)(const float* a, const float* b, size_t width);
};

}  // namespace themis
