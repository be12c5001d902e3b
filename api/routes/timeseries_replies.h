// The JSON of time series.
#pragma once

#include <span>
#include <string>

#include "core/base/result.h"
#include "core/entity/value.h"
#include "core/timeseries/query/series_executor.h"
#include "core/timeseries/series_context.h"

namespace themis {

// {"series":[{"entity","tags","points":[[ms,value]]}]}
std::string AnswerJson(std::span<const AnsweredSeries> answer);

// [{"entity","tags","points","first","last"}]
Result<std::string> ExtentsJson(std::span<const SeriesExtent> extents);

// One line of an export, which is also a body for POST …/points.
std::string PointsLine(std::span<const SeriesTag> tags, Samples samples);

// A metric's name and retention, and what it holds if `extents` is given.
Value DescribeMetric(const SeriesContext& context, const MetricDefinition& metric,
                     const std::vector<SeriesExtent>* extents = nullptr);

}  // namespace themis
