#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "core/base/result.h"
#include "core/timeseries/format/sample.h"
#include "core/timeseries/format/series_name.h"

namespace themis {

// Gathers the samples of arrivals by series.
class RecentSamples {
 public:
  struct Series {
    std::string name;
    std::vector<Sample> samples;  // at least one
  };

  // Keeps only what is in the range and meets the conditions, which must outlive it.
  explicit RecentSamples(TimeRange range = {}, std::span<const TagCondition> conditions = {})
      : range_(range), conditions_(conditions) {}

  // In the order of their commits.
  Status Add(std::string_view arrival);

  // In the order of their names.
  std::vector<Series> Finish();

 private:
  struct NameHash : std::hash<std::string_view> {
    using is_transparent = void;  // NOLINT(readability-identifier-naming)
  };
  struct Gathered {
    bool wanted = true;
    std::vector<Sample> samples;
  };

  Result<std::vector<Sample>*> PlaceFor(std::string_view name);

  const TimeRange range_;
  const std::span<const TagCondition> conditions_;
  std::unordered_map<std::string, Gathered, NameHash, std::equal_to<>> series_;
};

}  // namespace themis
