#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/timeseries/query/series_query.h"
#include "core/timeseries/query/series_scan.h"

namespace themis {

struct AnsweredSeries {
  std::vector<SeriesTag> tags;
  std::vector<Sample> samples;  // at least one; a sum beyond the range of a double is infinite
};

struct AnswerLimits {
  size_t max_series = 0;
  size_t max_points = 0;
};

// In the order of their tags. An answer beyond the limits is kTooLarge, never cut short.
Result<std::vector<AnsweredSeries>> RunSeriesQuery(const MetricReader& reader,
                                                   const SeriesQuery& query, AnswerLimits limits);

// Of the points that are kept.
struct SeriesExtent {
  std::string name;
  uint64_t points = 0;
  int64_t first_ms = 0;
  int64_t last_ms = 0;
};

// The first `limit` series that have points and, if `after` is given, a name that sorts after it.
Result<std::vector<SeriesExtent>> ListSeries(const MetricReader& reader,
                                             std::optional<std::string_view> after, size_t limit);

}  // namespace themis
