#include "core/timeseries/time_series.h"

#include <algorithm>

#include "core/timeseries/storage/metric_editor.h"

namespace themis {
namespace {

Result<TimeSeries::Defined> FindOrCreate(Transaction& transaction, std::string_view name,
                                         FamilyId family, size_t max_metrics) {
  Result<MetricDefinition> metric = FindMetric(transaction, name);
  const bool is_new = !metric && metric.error().code() == Code::kNotFound;
  if (is_new) metric = CreateMetric(transaction, name, family, max_metrics);
  if (!metric) return metric.error();
  return TimeSeries::Defined{std::move(*metric), is_new};
}

}  // namespace

TimeSeries::TimeSeries(Store& store, const Clock& clock, const TimeSeriesOptions& options)
    : context_{store, clock, options}, packer_(context_), retention_(context_, packer_) {}

Result<FamilyId> TimeSeries::EnsureFamily() {
  const std::lock_guard lock(family_mutex_);
  if (!family_) family_ = context_.FindFamily();
  if (!family_) {
    // A family whose creation had an unknown outcome shows only once the store has reopened.
    THEMIS_TRY(context_.store.Writable());
    family_ = context_.FindFamily();
  }
  if (!family_) {
    THEMIS_ASSIGN(family_, context_.store.CreateFamily({.collection = std::string(kTimeSeriesOwner),
                                                        .role = FamilyRole::kSeries}));
  }
  return *family_;
}

void TimeSeries::Write(const PointBatch& batch, std::optional<WriteConcern> concern,
                       Store::Done done) {
  if (batch.size() == 0) return done(context_.store.Latest()->version());
  const Result<FamilyId> family = EnsureFamily();
  if (!family) return done(family.error());

  std::vector<std::pair<std::string, std::string>> arrivals;
  size_t size_bytes = 0;
  for (const auto& [metric, arrival] : batch.arrivals()) {
    size_bytes += arrivals.emplace_back(metric, arrival.Encode()).second.size();
  }
  packer_.MakeRoom(arrivals.size(), size_bytes);
  auto body = [arrivals = std::move(arrivals), family = *family,
               max_metrics =
                   context_.options.max_metrics](Transaction& transaction) mutable -> Status {
    for (auto& [name, arrival] : arrivals) {
      THEMIS_ASSIGN(const Defined found, FindOrCreate(transaction, name, family, max_metrics));
      transaction.Put(found.metric.family, found.metric.keys().Arrival(transaction.version()),
                      std::move(arrival));
    }
    return {};
  };
  context_.store.Submit(
      {.concern = concern}, std::move(body),
      [written = written_, count = batch.size(), done = std::move(done)](Result<Version> version) {
        if (version) *written += count;
        done(std::move(version));
      });
}

Result<MetricReader> TimeSeries::Read(std::string_view metric, std::stop_token stop) const {
  THEMIS_ASSIGN(MetricView view, MetricView::Open(context_.store.Latest(), metric));
  const TimeRange kept = context_.KeptNow(view.metric);
  return MetricReader{std::move(view), kept,
                      QueryBudget(context_.clock, context_.options.query_timeout_ms,
                                  context_.options.query_memory_bytes, std::move(stop))};
}

Result<SeriesSource> TimeSeries::Source(std::string_view metric, bool salvage) const {
  Store& store = context_.store;
  const SnapshotPtr snapshot = store.Latest();
  THEMIS_ASSIGN(const MetricDefinition definition, FindMetric(*snapshot, metric));
  SeriesSource source = {definition.keys(), snapshot->version(), 0, context_.KeptNow(definition)};
  const Result<MetricView> view = MetricView::Open(snapshot, metric);
  if (view) source.packed_through = view->state.packed_through;
  // Rot shows only once it has been read.
  if (salvage && view && !Damaged()) {
    for (KeyRange& range : definition.keys().Everything()) {
      const auto records = view->Scan(std::move(range), ReadMode::kBulk);
      for (records->SeekToFirst(); records->Valid();) records->Next();
    }
  }
  // Only a damaged family stands still, which the separate scans of a salvage rely on.
  if (salvage && Damaged()) {
    source.scan = [&store, family = definition.family](KeyRange range) {
      return store.Salvage(family, std::move(range));
    };
    return source;
  }
  if (!view) return view.error();
  source.scan = [whole = *view](KeyRange range) -> Result<std::unique_ptr<Iterator>> {
    return whole.Scan(std::move(range), ReadMode::kBulk);
  };
  return source;
}

Result<TimeSeries::Defined> TimeSeries::Define(std::string_view metric,
                                               std::optional<SeriesRetention> retention) {
  THEMIS_TRY(CheckMetricName(metric));
  THEMIS_ASSIGN(const FamilyId family, EnsureFamily());
  // Once this returns, no run of the retention manager goes by the former retention.
  const std::lock_guard lock(context_.editing);
  Defined defined;
  const auto body = [&](Transaction& transaction) -> Status {
    THEMIS_ASSIGN(defined, FindOrCreate(transaction, metric, family, context_.options.max_metrics));
    defined.metric.retention = std::move(retention);
    SaveMetric(transaction, defined.metric);
    return {};
  };
  // Shortening a retention is the way out of a full disk.
  THEMIS_ASSIGN(const Version version, context_.store.Commit({.frees_space = true}, body));
  defined.version = version;
  return defined;
}

Result<Version> TimeSeries::Drop(std::string_view metric) {
  const std::lock_guard lock(context_.editing);
  SnapshotPtr snapshot = context_.store.Latest();
  THEMIS_ASSIGN(const MetricDefinition known, FindMetric(*snapshot, metric));
  uint64_t size_bytes = 1;  // an estimate of zero must not keep it from being reclaimed
  for (const KeyRange& range : known.keys().Everything()) {
    size_bytes += snapshot->ApproximateSize(known.family, range);
  }
  snapshot.reset();  // it would keep the points through a compaction

  const auto body = [&](Transaction& transaction) -> Status {
    THEMIS_ASSIGN(const MetricDefinition found, FindMetric(transaction, metric));
    for (KeyRange& range : found.keys().Everything()) {
      transaction.DeleteRange(found.family, std::move(range));
    }
    THEMIS_TRY(AddSeriesGarbage(transaction, found.family, static_cast<int64_t>(size_bytes)));
    return ForgetMetric(transaction, found);
  };
  THEMIS_ASSIGN(const Version version, context_.store.Commit({.frees_space = true}, body));
  retention_.Wake();
  return version;
}

Status TimeSeries::Pack(const std::stop_token& stop) {
  if (Damaged()) return {};
  const Status packed = packer_.PackAll(stop);
  return !packed && packed.error().code() == Code::kDiskFull ? Status() : packed;
}

bool TimeSeries::Damaged() const {
  const std::optional<FamilyId> family = context_.FindFamily();
  return family && std::ranges::count(context_.store.DamagedFamilies(), *family) != 0;
}

Result<bool> TimeSeries::AcceptLoss() {
  const std::lock_guard lock(context_.editing);
  if (!Damaged()) return false;
  THEMIS_ASSIGN(const FamilyId family, EnsureFamily());
  THEMIS_TRY(context_.store.DiscardFamily(family));
  return true;
}

void TimeSeries::CollectMetrics(MetricsWriter& out) const {
  out.Counter("timeseries_points_written_total", "Points acknowledged", *written_);
  packer_.CollectMetrics(out);
  retention_.CollectMetrics(out);
}

}  // namespace themis
