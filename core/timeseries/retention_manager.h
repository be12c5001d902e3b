#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>

#include "core/base/jobs.h"
#include "core/base/metrics.h"
#include "core/base/periodic_task.h"
#include "core/timeseries/chunk_packer.h"
#include "core/timeseries/series_context.h"
#include "core/timeseries/storage/expiry.h"

namespace themis {

// Deletes the points that are past their metric's retention, on a timer and on demand, and gives
// their space back. Queries hide such points without it. Thread-safe.
class RetentionManager {
 public:
  RetentionManager(SeriesContext& context, ChunkPacker& packer);

  // When it returns, the space is free. An error carries the fact "deleted".
  Result<ExpiredTotals> Apply(const Progress& progress) { return Run(progress, /*thorough=*/true); }
  // Makes the timer run soon.
  void Wake() { task_.Wake(); }

  void CollectMetrics(MetricsWriter& out) const;

 private:
  void RunOnTimer(const std::stop_token& stop);
  Result<ExpiredTotals> Run(const Progress& progress, bool thorough);
  Status ExpireAll(const Progress& progress, ExpiredTotals& totals);
  Status Expire(std::string_view metric, ExpiredTotals& totals, const std::stop_token& stop);
  Status Reclaim(bool thorough, const std::stop_token& stop);

  SeriesContext& context_;
  ChunkPacker& packer_;
  std::mutex running_;

  std::atomic<uint64_t> points_ = 0;
  std::atomic<uint64_t> chunks_ = 0;
  std::atomic<uint64_t> series_ = 0;
  std::atomic<uint64_t> failures_ = 0;
  std::atomic<int64_t> succeeded_at_ms_ = 0;
  DurationHistogram durations_;
  PeriodicTask task_;
};

}  // namespace themis
