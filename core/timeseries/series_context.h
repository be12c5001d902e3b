// What the parts of the time series share.
#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string_view>

#include "core/base/clock.h"
#include "core/store/store.h"
#include "core/timeseries/storage/metric_catalog.h"

namespace themis {

// Stands for the time series where a collection is expected: as the owner of their family and
// blobs, and in a token's scope. No collection can have this name.
inline constexpr std::string_view kTimeSeriesOwner = "~timeseries";

struct TimeSeriesOptions {
  SeriesRetention default_retention;
  int64_t retention_interval_ms = 300'000;

  // Arrivals are packed into chunks this often, and as soon as they take this many bytes.
  int64_t pack_interval_ms = 30'000;
  size_t pack_bytes = size_t{8} << 20;

  size_t max_metrics = 10'000;
  // In the answer to one query.
  size_t max_query_series = 10'000;
  size_t max_query_points = 1'000'000;
  int64_t query_timeout_ms = 30'000;
  size_t query_memory_bytes = size_t{64} << 20;  // for the names of the series that it selects
};

struct SeriesContext {
  const SeriesRetention& RetentionOf(const MetricDefinition& metric) const {
    return metric.retention ? *metric.retention : options.default_retention;
  }
  TimeRange KeptNow(const MetricDefinition& metric) const {
    return RetentionOf(metric).KeptAt(clock.UnixMs());
  }

  // The one family of all metrics. It is made with the first, and never dropped.
  std::optional<FamilyId> FindFamily() const {
    for (const FamilyInfo& family : store.Families()) {
      if (family.spec.role == FamilyRole::kSeries) return family.id;
    }
    return std::nullopt;
  }

  Store& store;
  const Clock& clock;
  const TimeSeriesOptions options;
  // Held to pack, expire, redefine or delete a metric. Writes and queries do without.
  std::mutex editing;
};

}  // namespace themis
