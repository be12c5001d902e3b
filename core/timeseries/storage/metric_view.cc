#include "core/timeseries/storage/metric_view.h"

#include <algorithm>

#include "core/timeseries/format/record.h"

namespace themis {

Result<MetricState> MetricState::Decode(std::string_view bytes) {
  if (bytes.empty()) return MetricState();
  THEMIS_ASSIGN(ByteReader in, OpenSeriesRecord(bytes, "state"));
  const MetricState state = {in.Varint(), in.Varint(), in.Varint()};
  if (!in.ok()) return MalformedSeriesRecord("state");
  return state;
}

std::string MetricState::Encode() const {
  std::string bytes = BeginSeriesRecord();
  for (const uint64_t number : {packed_through, last_series, edited_at}) PutVarint(bytes, number);
  return bytes;
}

std::string EncodeSeriesNumber(uint64_t number) {
  std::string bytes = BeginSeriesRecord();
  PutVarint(bytes, number);
  return bytes;
}

Result<uint64_t> DecodeSeriesNumber(std::string_view bytes) {
  THEMIS_ASSIGN(ByteReader in, OpenSeriesRecord(bytes, "number"));
  const uint64_t number = in.Varint();
  if (!in.ok()) return MalformedSeriesRecord("number");
  return number;
}

Result<std::string_view> SeriesNameIn(std::string_view record) {
  THEMIS_ASSIGN(const ByteReader in, OpenSeriesRecord(record, "name"));
  return in.rest();
}

Result<MetricView> MetricView::Open(SnapshotPtr snapshot, std::string_view name) {
  MetricView view = {std::move(snapshot)};
  THEMIS_ASSIGN(view.metric, FindMetric(*view.snapshot, name));
  std::string bytes;
  THEMIS_TRY(view.snapshot->Get(view.metric.family, view.keys().State(), bytes));
  THEMIS_ASSIGN(view.state, MetricState::Decode(bytes));
  return view;
}

Result<std::optional<SeriesId>> MetricView::FindSeries(std::string_view name) const {
  std::string bytes;
  THEMIS_ASSIGN(const bool found, snapshot->Get(metric.family, keys().IdOfName(name), bytes));
  if (!found) return std::nullopt;
  THEMIS_ASSIGN(const SeriesId series, DecodeSeriesNumber(bytes));
  return series;
}

Result<std::vector<SeriesId>> MetricView::SeriesWith(const TagCondition& condition) const {
  std::vector<std::string> values = condition.values;
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
  std::vector<SeriesId> series;
  for (const std::string& value : values) {
    const auto entries = Scan(keys().WithTag(condition.name, value));
    for (entries->SeekToFirst(); entries->Valid(); entries->Next()) {
      THEMIS_ASSIGN(series.emplace_back(), DecodeSeriesNumber(entries->value()));
    }
    THEMIS_TRY(entries->status());
  }
  std::ranges::sort(series);
  return series;
}

Result<std::string> MetricView::NameOf(SeriesId series) const {
  std::string bytes;
  THEMIS_TRY(snapshot->Get(metric.family, keys().NameOfId(series), bytes));
  THEMIS_ASSIGN(const std::string_view name, SeriesNameIn(bytes));
  return std::string(name);
}

}  // namespace themis
