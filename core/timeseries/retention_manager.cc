#include "core/timeseries/retention_manager.h"

#include <limits>

#include "core/base/log.h"
#include "core/timeseries/query/series_executor.h"
#include "core/timeseries/storage/metric_editor.h"

namespace themis {
namespace {

// A compaction rewrites the whole family, so the timer waits until it would free one part in this.
constexpr uint64_t kGarbageShare = 8;

Result<uint64_t> CountBefore(const SeriesContext& context, const MetricView& view,
                             int64_t cutoff_ms, const std::stop_token& stop) {
  constexpr size_t kAll = std::numeric_limits<size_t>::max();
  const MetricReader reader = {
      view,
      {.end_ms = cutoff_ms},
      QueryBudget(context.clock, std::numeric_limits<int32_t>::max(), kAll, stop)};
  THEMIS_ASSIGN(const std::vector<SeriesExtent> extents, ListSeries(reader, std::nullopt, kAll));
  uint64_t points = 0;
  for (const SeriesExtent& extent : extents) points += extent.points;
  return points;
}

}  // namespace

RetentionManager::RetentionManager(SeriesContext& context, ChunkPacker& packer)
    : context_(context),
      packer_(packer),
      task_("retention", std::chrono::milliseconds(context.options.retention_interval_ms),
            [this](const std::stop_token& stop) { RunOnTimer(stop); }) {}

void RetentionManager::RunOnTimer(const std::stop_token& stop) {
  // A full disk is just when this is needed.
  const Status writable = context_.store.Writable();
  if (!writable && writable.error().code() != Code::kDiskFull) return;
  const Result<ExpiredTotals> ran = Run({.stop = stop}, /*thorough=*/false);
  if (!ran && !stop.stop_requested()) LogWarning("applying retention: {}", ran.error().message());
}

Result<ExpiredTotals> RetentionManager::Run(const Progress& progress, bool thorough) {
  const std::lock_guard lock(running_);
  const int64_t started_ms = context_.clock.SteadyMs();
  ExpiredTotals totals;
  const Status expired = ExpireAll(progress, totals);
  points_ += totals.points;
  chunks_ += totals.chunks;
  series_ += totals.series;
  const Status reclaimed = Reclaim(thorough, progress.stop);
  durations_.Observe(static_cast<double>(context_.clock.SteadyMs() - started_ms) / 1000);
  if (const Status& outcome = expired ? reclaimed : expired; !outcome) {
    ++failures_;
    return outcome.error().With("deleted", static_cast<int64_t>(totals.points));
  }
  succeeded_at_ms_ = context_.clock.UnixMs();
  return totals;
}

Status RetentionManager::ExpireAll(const Progress& progress, ExpiredTotals& totals) {
  THEMIS_ASSIGN(const std::vector<MetricDefinition> metrics, ListMetrics(*context_.store.Latest()));
  Status outcome;
  for (size_t i = 0; i < metrics.size(); ++i) {
    if (progress.stop.stop_requested()) {
      return Error(Code::kCancelled, "applying retention was stopped");
    }
    if (context_.KeptNow(metrics[i]).Contains(-kMaxSampleMs)) continue;
    const Status expired = Expire(metrics[i].name, totals, progress.stop);
    if (outcome && !expired && expired.error().code() != Code::kNotFound) outcome = expired;
    progress.report(0.5 * static_cast<double>(i + 1) / static_cast<double>(metrics.size()));
  }
  return outcome;
}

Status RetentionManager::Expire(std::string_view metric, ExpiredTotals& totals,
                                const std::stop_token& stop) {
  const std::lock_guard lock(context_.editing);
  const Status packed = packer_.PackLocked(metric, stop);
  if (!packed && packed.error().code() != Code::kDiskFull) return packed.error();
  THEMIS_ASSIGN(const MetricView view, MetricView::Open(context_.store.Latest(), metric));
  const int64_t cutoff_ms = context_.KeptNow(view.metric).begin_ms;
  if (packed) return ExpirePoints(context_.store, view, cutoff_ms, totals, stop);

  // There was no room to pack every point, but the expired ones need none. Some may be in both a
  // chunk and an arrival, so they are counted as a query sees them.
  THEMIS_ASSIGN(const uint64_t expired, CountBefore(context_, view, cutoff_ms, stop));
  const uint64_t earlier = totals.points;
  THEMIS_TRY(ExpirePoints(context_.store, view, cutoff_ms, totals, stop));
  THEMIS_TRY(packer_.PackLocked(metric, stop, cutoff_ms));
  totals.points = earlier + expired;
  return {};
}

Status RetentionManager::Reclaim(bool thorough, const std::stop_token& stop) {
  const std::optional<FamilyId> family = context_.FindFamily();
  if (!family) return {};
  Store& store = context_.store;
  std::string stored;
  THEMIS_ASSIGN(const bool any, store.Latest()->Get(*family, SeriesKeys::Garbage(), stored));
  if (!any) return {};
  THEMIS_ASSIGN(const uint64_t garbage_bytes, DecodeSeriesNumber(stored));
  const bool worthwhile =
      garbage_bytes >= store.Latest()->ApproximateSize(*family, {}) / kGarbageShare;
  if (!thorough && !worthwhile && store.Writable()) return {};

  THEMIS_TRY(store.Compact(kTimeSeriesOwner, {.stop = stop}));
  const auto settle = [&](Transaction& transaction) {
    return AddSeriesGarbage(transaction, *family, -static_cast<int64_t>(garbage_bytes));
  };
  THEMIS_TRY(store.Commit({.frees_space = true}, settle));
  return {};
}

void RetentionManager::CollectMetrics(MetricsWriter& out) const {
  out.Counter("retention_deleted_total", "Points deleted by retention", points_);
  out.Counter("retention_chunks_dropped_total", "Whole chunks dropped by retention", chunks_);
  out.Counter("retention_series_dropped_total", "Series that retention left empty", series_);
  out.Counter("retention_failures_total", "Runs of the retention manager that failed", failures_);
  out.Gauge("retention_last_success_time_seconds", "When retention was last applied, in Unix time",
            static_cast<double>(succeeded_at_ms_) / 1000);
  out.Histogram("retention_duration_seconds", "Runs of the retention manager", durations_);
}

}  // namespace themis
