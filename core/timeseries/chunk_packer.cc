#include "core/timeseries/chunk_packer.h"

#include <future>
#include <span>

#include "core/base/log.h"
#include "core/timeseries/storage/packing.h"

namespace themis {
namespace {

// To read a key costs a query about as much as this many bytes of points.
constexpr size_t kBytesPerArrival = 512;
// Writers wait once this many rounds' worth has piled up.
constexpr size_t kMaxRoundsBehind = 3;
// Each takes a commit, and those that are under way together share a sync.
constexpr size_t kMetricsAtOnce = 64;

}  // namespace

ChunkPacker::ChunkPacker(SeriesContext& context)
    : context_(context),
      task_("packer", std::chrono::milliseconds(context.options.pack_interval_ms),
            [this](const std::stop_token& stop) {
              if (!context_.store.Writable()) return;
              const Status packed = PackAll(stop);
              if (packed || stop.stop_requested()) return;
              ++failures_;
              // The store has logged a loss already.
              if (packed.error().code() == Code::kDataLost) return;
              LogWarning("packing time series: {}", packed.error().message());
            }) {}

void ChunkPacker::MakeRoom(size_t arrivals, size_t size_bytes) {
  const size_t round_bytes = context_.options.pack_bytes;
  if (waiting_bytes_ >= kMaxRoundsBehind * round_bytes) {
    const std::lock_guard lock(round_mutex_);
    // If this fails, so will the write, with the error that fits it.
    if (waiting_bytes_ >= kMaxRoundsBehind * round_bytes) Ignore(PackEachMetric({}));
  }
  const size_t added = size_bytes + arrivals * kBytesPerArrival;
  const size_t before = waiting_bytes_.fetch_add(added);
  if (before < round_bytes && before + added >= round_bytes) task_.Wake();
}

Status ChunkPacker::PackAll(const std::stop_token& stop) {
  const std::lock_guard lock(round_mutex_);
  return PackEachMetric(stop);
}

Status ChunkPacker::PackEachMetric(const std::stop_token& stop) {
  waiting_bytes_ = 0;
  THEMIS_ASSIGN(const std::vector<MetricDefinition> metrics, ListMetrics(*context_.store.Latest()));
  Status outcome;
  for (std::span rest = metrics; !rest.empty();) {
    if (stop.stop_requested()) return Error(Code::kCancelled, "packing was stopped");
    const std::span turn = rest.first(std::min(rest.size(), kMetricsAtOnce));
    rest = rest.subspan(turn.size());
    const std::lock_guard lock(context_.editing);
    std::vector<std::future<Status>> packings;
    for (const MetricDefinition& metric : turn) {
      packings.push_back(std::async(turn.size() > 1 ? std::launch::async : std::launch::deferred,
                                    [&] { return PackLocked(metric.name, stop); }));
    }
    for (std::future<Status>& packing : packings) {
      const Status packed = packing.get();
      if (packed || packed.error().code() == Code::kNotFound) continue;
      // Callers may overlook a full disk, so it must hide no other error.
      if (outcome || outcome.error().code() == Code::kDiskFull) outcome = packed;
    }
  }
  return outcome;
}

Status ChunkPacker::PackLocked(std::string_view metric, const std::stop_token& stop,
                               int64_t cutoff_ms) {
  THEMIS_ASSIGN(const uint64_t points, PackMetric(context_.store, metric, cutoff_ms, stop));
  packed_points_ += points;
  return {};
}

void ChunkPacker::CollectMetrics(MetricsWriter& out) const {
  out.Counter("timeseries_points_packed_total", "Points merged into chunks", packed_points_);
  out.Counter("timeseries_pack_failures_total", "Rounds of packing that failed", failures_);
}

}  // namespace themis
