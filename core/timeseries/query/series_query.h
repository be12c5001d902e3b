#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/entity/value_view.h"
#include "core/timeseries/format/sample.h"
#include "core/timeseries/format/series_name.h"

namespace themis {

enum class SeriesAggregate : uint8_t { kMin, kMax, kAvg, kSum, kCount, kFirst, kLast };

struct SeriesQuery {
  // Reads the body of a query. Fails with kInvalidRequest that names the member.
  static Result<SeriesQuery> Parse(ValueView body);

  std::optional<int64_t> from_ms;
  std::optional<int64_t> to_ms;  // exclusive
  std::vector<TagCondition> conditions;

  // The two after it count only with an aggregate.
  std::optional<SeriesAggregate> aggregate;
  // If absent, one point for the whole range: at `from_ms`, or else at the first sample's time.
  std::optional<int64_t> step_ms;
  // Series that agree in these tags become one. If absent, each stays apart.
  std::optional<std::vector<std::string>> group_by;
};

}  // namespace themis
