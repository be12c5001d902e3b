// Reads series as one sequence each, out of their chunks and recent arrivals.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/query/budget.h"
#include "core/timeseries/format/sample.h"
#include "core/timeseries/storage/metric_view.h"

namespace themis {

// What one request may read of a metric.
struct MetricReader {
  MetricView view;
  TimeRange kept;  // by its retention, when the request began
  QueryBudget budget;
};

// Is given the samples of a series in the order of time.
class SampleSink {
 public:
  virtual ~SampleSink() = default;

  // Offers a run by its summary alone. If the answer is false, its samples follow.
  virtual bool TakeSummary(const SampleSummary& summary) = 0;
  // At least one.
  virtual void Take(Samples samples) = 0;
  // An error stops the scan.
  virtual Status Check() const { return {}; }
};

struct SelectedSeries {
  std::string name;
  std::optional<SeriesId> id;  // if it has chunks
  std::vector<Sample> recent;
};

// For one thread. The reader must outlive it.
class SeriesScan {
 public:
  // It gives only samples that are both in the range and kept.
  SeriesScan(const MetricReader& reader, TimeRange range);

  // The series that meet the conditions, in the order of their names. Some may have no samples.
  Result<std::vector<SelectedSeries>> Select(std::span<const TagCondition> conditions) const;

  Status Read(const SelectedSeries& series, SampleSink& sink);

 private:
  Result<std::vector<SelectedSeries>> SelectStored(std::span<const TagCondition> conditions) const;
  Status ReadChunks(SeriesId series, Samples& recent, SampleSink& sink);

  const MetricReader& reader_;
  const TimeRange range_;
  std::vector<Sample> decoded_;
  std::vector<Sample> merged_;
};

}  // namespace themis
