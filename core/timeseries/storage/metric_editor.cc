#include "core/timeseries/storage/metric_editor.h"

#include "core/entity/json.h"
#include "core/timeseries/format/chunk.h"
#include "core/timeseries/format/record.h"

namespace themis {
namespace {

constexpr size_t kMaxCommitBytes = size_t{2} << 20;
constexpr size_t kMaxCommitEdits = 4096;

}  // namespace

Result<SeriesId> MetricEditor::AddSeries(std::string_view name) {
  THEMIS_ASSIGN(const std::vector<SeriesTag> tags, DecodeSeriesName(name));
  const SeriesId series = ++state_.last_series;
  Edit(keys_.IdOfName(name), EncodeSeriesNumber(series));
  Edit(keys_.NameOfId(series), BeginSeriesRecord().append(name));
  for (const SeriesTag& tag : tags) {
    Edit(keys_.Tag(tag.first, tag.second, series), EncodeSeriesNumber(series));
  }
  return series;
}

Status MetricEditor::RemoveSeries(SeriesId series, std::string_view name) {
  THEMIS_ASSIGN(const std::vector<SeriesTag> tags, DecodeSeriesName(name));
  Edit(keys_.IdOfName(name), std::nullopt);
  Edit(keys_.NameOfId(series), std::nullopt);
  for (const SeriesTag& tag : tags) Edit(keys_.Tag(tag.first, tag.second, series), std::nullopt);
  NoteGarbage(3 * name.size());
  return {};
}

void MetricEditor::PutChunk(SeriesId series, TimeBucket bucket, Samples samples) {
  Edit(keys_.Chunk(series, bucket.end_ms() - 1), EncodeSampleChunk(bucket, samples));
}

void MetricEditor::DeleteChunk(SeriesId series, TimeBucket bucket) {
  Edit(keys_.Chunk(series, bucket.end_ms() - 1), std::nullopt);
}

void MetricEditor::DeleteArrival(Version version) {
  Edit(keys_.Arrival(version), std::nullopt);
  state_.packed_through = version;
}

void MetricEditor::Edit(std::string key, std::optional<std::string> value) {
  edit_bytes_ += key.size() + (value ? value->size() : 0);
  edits_.emplace_back(std::move(key), std::move(value));
}

bool MetricEditor::full() const {
  return edit_bytes_ >= kMaxCommitBytes || edits_.size() >= kMaxCommitEdits;
}

Status MetricEditor::Commit() { return TryCommit(/*may_use_reserve=*/true); }

Status MetricEditor::CommitGrowth() {
  Status committed = TryCommit(/*may_use_reserve=*/false);
  if (committed || committed.error().code() != Code::kDiskFull) return committed;
  THEMIS_TRY(store_.Flush({}));
  return Commit();
}

Status MetricEditor::TryCommit(bool may_use_reserve) {
  if (edits_.empty()) return {};
  // Packing and expiry must go on while a disk is away.
  THEMIS_ASSIGN(state_.edited_at,
                store_.Commit({.concern = WriteConcern::kAvailable, .frees_space = may_use_reserve},
                              [this](Transaction& transaction) { return Apply(transaction); }));
  edits_.clear();
  edit_bytes_ = 0;
  garbage_bytes_ = 0;
  return {};
}

Status MetricEditor::Apply(Transaction& transaction) {
  const FamilyId family = view_.metric.family;
  THEMIS_ASSIGN(const MetricDefinition metric, FindMetric(transaction, view_.metric.name));
  std::string stored;
  THEMIS_TRY(transaction.Get(family, keys_.State(), stored));
  THEMIS_ASSIGN(const MetricState current, MetricState::Decode(stored));
  if (metric.id != view_.metric.id || current.edited_at != state_.edited_at) {
    return Error(Code::kUnavailable, "the metric {} has just changed; try again",
                 Excerpt(metric.name));
  }
  for (const auto& [key, value] : edits_) {
    if (value) {
      transaction.Put(family, key, *value);
    } else {
      transaction.Delete(family, key);
    }
  }
  MetricState next = state_;
  next.edited_at = transaction.version();
  transaction.Put(family, keys_.State(), next.Encode());
  if (garbage_bytes_ == 0) return {};
  return AddSeriesGarbage(transaction, family, static_cast<int64_t>(garbage_bytes_));
}

Status AddSeriesGarbage(Transaction& transaction, FamilyId family, int64_t size_bytes) {
  std::string stored;
  THEMIS_ASSIGN(const bool found, transaction.Get(family, SeriesKeys::Garbage(), stored));
  if (found) {
    THEMIS_ASSIGN(const uint64_t earlier, DecodeSeriesNumber(stored));
    size_bytes += static_cast<int64_t>(earlier);
  }
  if (size_bytes > 0) {
    transaction.Put(family, SeriesKeys::Garbage(), EncodeSeriesNumber(size_bytes));
  } else if (found) {
    transaction.Delete(family, SeriesKeys::Garbage());
  }
  return {};
}

}  // namespace themis
