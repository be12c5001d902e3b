// Metrics beside the documents, in the same store. Nothing that a write or a query needs is kept in
// memory, so a restored backup and a replica need no more than the store's own records.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string_view>
#include <vector>

#include "core/base/metrics.h"
#include "core/timeseries/chunk_packer.h"
#include "core/timeseries/input/point_batch.h"
#include "core/timeseries/query/series_export.h"
#include "core/timeseries/query/series_scan.h"
#include "core/timeseries/retention_manager.h"
#include "core/timeseries/series_context.h"

namespace themis {

// Thread-safe. Any method may wait for a disk.
class TimeSeries {
 public:
  struct Defined {
    MetricDefinition metric;
    bool created = false;
    Version version = 0;
  };

  // The store and the clock must outlive it.
  TimeSeries(Store& store, const Clock& clock, const TimeSeriesOptions& options);

  const SeriesContext& context() const { return context_; }
  RetentionManager& retention() { return retention_; }

  // Stores all of the points or none, and defines the metrics that are new. `done` is as for
  // Store::Submit().
  void Write(const PointBatch& batch, std::optional<WriteConcern> concern, Store::Done done);

  // The metric as it is now. Fails with kNotFound.
  Result<MetricReader> Read(std::string_view metric, std::stop_token stop = {}) const;
  // The same for an export. A salvage passes over the tables that are lost.
  Result<SeriesSource> Source(std::string_view metric, bool salvage) const;

  // Creates a metric or changes its retention. With none, it follows the default.
  Result<Defined> Define(std::string_view metric, std::optional<SeriesRetention> retention);
  // Deletes a metric and its points. Their space comes back with the retention manager.
  Result<Version> Drop(std::string_view metric);

  // Brings every acknowledged point into its compact form now. A damaged family is left as it is,
  // and so are the points for which the disks have no room.
  Status Pack(const std::stop_token& stop);

  // Whether a table has been lost beyond its policy.
  bool Damaged() const;
  // If so, discards the points of every metric, keeps the definitions, and gives true.
  Result<bool> AcceptLoss();

  void CollectMetrics(MetricsWriter& out) const;

 private:
  Result<FamilyId> EnsureFamily();

  SeriesContext context_;
  std::mutex family_mutex_;
  std::optional<FamilyId> family_;
  // Shared with commits, which may end after this does.
  const std::shared_ptr<std::atomic<uint64_t>> written_ = std::make_shared<std::atomic<uint64_t>>();
  ChunkPacker packer_;
  RetentionManager retention_;
};

}  // namespace themis
