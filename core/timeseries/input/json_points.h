// Points as JSON, and the members that they have in common with a query.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/entity/value_view.h"
#include "core/timeseries/input/point_batch.h"

namespace themis {

// Reads {"points":[{"timestamp","value","entity","tags"}]}. A point with no timestamp gets
// `now_ms`. An error names its point, counted from 0, also as the fact "point".
Result<PointBatch> ParseJsonPoints(std::string_view metric, ValueView body, int64_t now_ms);

// RFC 3339 or whole Unix milliseconds. `name` is that of the member.
Result<int64_t> ParseSampleTime(std::string_view name, ValueView time);

// A string, or an integer as its digits.
Result<std::string> ParseTagValue(std::string_view name, ValueView value);

// The member `tags`: an object, or missing.
Result<ValueView> TagsMember(ValueView object);

}  // namespace themis
