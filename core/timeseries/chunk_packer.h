#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <stop_token>

#include "core/base/metrics.h"
#include "core/base/periodic_task.h"
#include "core/timeseries/series_context.h"

namespace themis {

// Decides when arrivals are packed into chunks. Queries read every arrival of their metric, so it
// keeps them few. Thread-safe.
class ChunkPacker {
 public:
  explicit ChunkPacker(SeriesContext& context);

  // Call it before each write. It waits while packing is far behind.
  void MakeRoom(size_t arrivals, size_t size_bytes);

  // Packs all that has been acknowledged. A metric that fails does not keep others from their turn.
  Status PackAll(const std::stop_token& stop);
  // The caller holds SeriesContext::editing. PackMetric explains the cutoff.
  Status PackLocked(std::string_view metric, const std::stop_token& stop,
                    int64_t cutoff_ms = TimeRange().begin_ms);

  void CollectMetrics(MetricsWriter& out) const;

 private:
  Status PackEachMetric(const std::stop_token& stop);

  SeriesContext& context_;
  std::mutex round_mutex_;
  std::atomic<size_t> waiting_bytes_ = 0;  // since the latest round began
  std::atomic<uint64_t> packed_points_ = 0;
  std::atomic<uint64_t> failures_ = 0;
  PeriodicTask task_;
};

}  // namespace themis
