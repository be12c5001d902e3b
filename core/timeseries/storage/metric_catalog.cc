#include "core/timeseries/storage/metric_catalog.h"

#include <limits>

#include "core/base/duration.h"
#include "core/base/enum_names.h"
#include "core/entity/json.h"
#include "core/entity/key_schema.h"
#include "core/timeseries/format/record.h"

namespace themis {
namespace {

std::string DefinitionKey(std::string_view name) {
  std::string key = KeySchema::Begin(KeyKind::kMetric);
  KeySchema::AppendId(key, name);
  return key;
}

Result<MetricDefinition> DecodeDefinition(std::string_view name, std::string_view bytes) {
  THEMIS_ASSIGN(ByteReader in, OpenSeriesRecord(bytes, "definition"));
  MetricDefinition metric = {.name = std::string(name)};
  metric.id = in.Fixed<uint32_t>();
  metric.family = in.Fixed<FamilyId>();
  if (const std::string_view text = in.Sized(); !text.empty()) {
    const Result<SeriesRetention> retention = SeriesRetention::Parse(text);
    if (!retention) return MalformedSeriesRecord("definition");
    metric.retention = *retention;
  }
  if (!in.ok()) return MalformedSeriesRecord("definition");
  return metric;
}

template <typename Source>
Result<MetricDefinition> FindIn(Source& source, std::string_view name) {
  std::string bytes;
  THEMIS_ASSIGN(const bool found, source.Get(kSystemFamily, DefinitionKey(name), bytes));
  if (!found) return Error(Code::kNotFound, "there is no metric {}", Excerpt(name));
  return DecodeDefinition(name, bytes);
}

struct MetricCensus {
  uint32_t last_id = 0;
  uint32_t count = 0;
};

Result<MetricCensus> LoadCensus(Transaction& transaction) {
  std::string bytes;
  THEMIS_ASSIGN(const bool found,
                transaction.Get(kSystemFamily, KeySchema::Begin(KeyKind::kMetric), bytes));
  if (!found) return MetricCensus();
  THEMIS_ASSIGN(ByteReader in, OpenSeriesRecord(bytes, "count"));
  const MetricCensus census = {in.Fixed<uint32_t>(), in.Fixed<uint32_t>()};
  if (!in.ok()) return MalformedSeriesRecord("count");
  return census;
}

void SaveCensus(Transaction& transaction, MetricCensus census) {
  std::string bytes = BeginSeriesRecord();
  PutFixed(bytes, census.last_id);
  PutFixed(bytes, census.count);
  transaction.Put(kSystemFamily, KeySchema::Begin(KeyKind::kMetric), std::move(bytes));
}

}  // namespace

Result<SeriesRetention> SeriesRetention::Parse(std::string_view text) {
  SeriesRetention retention;
  if (EqualsIgnoringCase(text, retention.text_)) return retention;
  const Result<int64_t> length_ms = ParseDurationMs(text);
  if (!length_ms)
    return Error(Code::kInvalidRequest, "{}, or forever", length_ms.error().message());
  retention.text_ = text;
  retention.length_ms_ = *length_ms;
  return retention;
}

TimeRange SeriesRetention::KeptAt(int64_t now_ms) const {
  return length_ms_ ? TimeRange{.begin_ms = now_ms - *length_ms_} : TimeRange();
}

Result<MetricDefinition> FindMetric(const Snapshot& snapshot, std::string_view name) {
  return FindIn(snapshot, name);
}

Result<MetricDefinition> FindMetric(Transaction& transaction, std::string_view name) {
  return FindIn(transaction, name);
}

Result<std::vector<MetricDefinition>> ListMetrics(const Snapshot& snapshot) {
  const std::string prefix = DefinitionKey("");
  std::vector<MetricDefinition> metrics;
  const auto records = snapshot.NewIterator(kSystemFamily, KeyRange::WithPrefix(prefix));
  for (records->SeekToFirst(); records->Valid(); records->Next()) {
    THEMIS_ASSIGN(metrics.emplace_back(),
                  DecodeDefinition(records->key().substr(prefix.size()), records->value()));
  }
  THEMIS_TRY(records->status());
  return metrics;
}

Result<MetricDefinition> CreateMetric(Transaction& transaction, std::string_view name,
                                      FamilyId family, size_t max_metrics) {
  THEMIS_ASSIGN(const MetricCensus census, LoadCensus(transaction));
  if (census.count >= max_metrics || census.last_id == std::numeric_limits<uint32_t>::max()) {
    return Error(Code::kTooLarge,
                 "the metric {} would be one more than limits.metrics ({}) allows; put what varies "
                 "in a tag, or raise it",
                 Excerpt(name), max_metrics);
  }
  SaveCensus(transaction, {census.last_id + 1, census.count + 1});
  MetricDefinition metric = {std::string(name), census.last_id + 1, family};
  SaveMetric(transaction, metric);
  return metric;
}

void SaveMetric(Transaction& transaction, const MetricDefinition& metric) {
  std::string bytes = BeginSeriesRecord();
  PutFixed(bytes, metric.id);
  PutFixed(bytes, metric.family);
  PutSized(bytes, metric.retention ? metric.retention->text() : "");
  transaction.Put(kSystemFamily, DefinitionKey(metric.name), std::move(bytes));
}

Status ForgetMetric(Transaction& transaction, const MetricDefinition& metric) {
  THEMIS_ASSIGN(const MetricCensus census, LoadCensus(transaction));
  SaveCensus(transaction, {census.last_id, census.count - 1});
  transaction.Delete(kSystemFamily, DefinitionKey(metric.name));
  return {};
}

}  // namespace themis
