// InfluxDB's line protocol: `measurement,tag=a,tag=b field=1.5,field=2i timestamp`.
#pragma once

#include <cstdint>
#include <string_view>

#include "core/base/result.h"
#include "core/timeseries/input/point_batch.h"

namespace themis {

// The unit of timestamps, in nanoseconds, for "ns", "us", "ms", "s", "m" or "h".
Result<int64_t> ParsePrecision(std::string_view name);

// A line with no timestamp gets `now_ms`. An error names its line, also as the fact "line": it is
// kInvalidValue for a field or time that cannot be stored, and otherwise mostly kInvalidRequest.
Result<PointBatch> ParseLineProtocol(std::string_view text, int64_t unit_ns, int64_t now_ms);

}  // namespace themis
