#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/store/snapshot.h"
#include "core/timeseries/format/series_name.h"
#include "core/timeseries/storage/metric_catalog.h"

namespace themis {

// How far the upkeep of a metric has come.
struct MetricState {
  // Takes empty bytes for a metric that has had none.
  static Result<MetricState> Decode(std::string_view bytes);
  std::string Encode() const;

  Version packed_through = 0;  // arrivals up to this one are in chunks, and deleted
  SeriesId last_series = 0;
  Version edited_at = 0;
};

// A record that holds one number: a series' id, or a count.
std::string EncodeSeriesNumber(uint64_t number);
Result<uint64_t> DecodeSeriesNumber(std::string_view bytes);

// One metric in one snapshot. Its points are in its chunks and in the arrivals that have not been
// packed into them, which are newer.
struct MetricView {
  // Fails with kNotFound.
  static Result<MetricView> Open(SnapshotPtr snapshot, std::string_view name);

  SeriesKeys keys() const { return metric.keys(); }
  std::unique_ptr<Iterator> Scan(KeyRange range, ReadMode mode = ReadMode::kNormal) const {
    return snapshot->NewIterator(metric.family, std::move(range), mode);
  }

  // These know only the series that have chunks.
  Result<std::optional<SeriesId>> FindSeries(std::string_view name) const;
  // By the tag index, in ascending order.
  Result<std::vector<SeriesId>> SeriesWith(const TagCondition& condition) const;
  Result<std::string> NameOf(SeriesId series) const;

  SnapshotPtr snapshot;
  MetricDefinition metric;
  MetricState state;
};

// The encoded name in a record under SeriesKeys::NameOfId().
Result<std::string_view> SeriesNameIn(std::string_view record);

}  // namespace themis
