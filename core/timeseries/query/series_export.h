#pragma once

#include <functional>
#include <memory>
#include <span>

#include "core/base/result.h"
#include "core/store/snapshot.h"
#include "core/timeseries/format/sample.h"
#include "core/timeseries/format/series_name.h"
#include "core/timeseries/storage/series_keys.h"

namespace themis {

// The tag that stands in for a series' own when a salvage finds chunks but not their name.
inline constexpr std::string_view kLostSeriesTag = "lost_series";

// Where an export reads a metric from: a snapshot, or what is left of a damaged family.
struct SeriesSource {
  SeriesKeys keys;
  Version version = 0;
  Version packed_through = 0;
  TimeRange kept;
  std::function<Result<std::unique_ptr<Iterator>>(KeyRange)> scan;  // it only moves forwards
};

using SampleRunVisitor = std::function<Status(std::span<const SeriesTag>, Samples)>;

// Visits every point that is kept, in runs of one series and at most a chunk's size, and in little
// memory. A point that was overwritten lately may come twice, and then the later one holds.
Status ExportSeries(const SeriesSource& source, const SampleRunVisitor& visit);

}  // namespace themis
