#include "core/timeseries/storage/expiry.h"

#include <vector>

#include "core/timeseries/format/chunk.h"
#include "core/timeseries/storage/metric_editor.h"

namespace themis {
namespace {

class PointExpirer {
 public:
  PointExpirer(Store& store, const MetricView& view, int64_t cutoff_ms, ExpiredTotals& totals)
      : view_(view),
        cutoff_ms_(cutoff_ms),
        editor_(store, view),
        committed_(totals),
        totals_(totals) {}

  Status Expire(SeriesId series, std::string_view name) {
    chunks_ = view_.Scan(view_.keys().ChunksOf(series));
    for (chunks_->SeekToFirst(); chunks_->Valid(); chunks_->Next()) {
      if (editor_.full()) THEMIS_TRY(Commit());
      THEMIS_ASSIGN(const SampleChunk chunk, SampleChunk::Open(chunks_->value()));
      if (chunk.summary().last.time_ms >= cutoff_ms_) return Trim(series, chunk);
      editor_.DeleteChunk(series, chunk.bucket());
      editor_.NoteGarbage(chunks_->value().size());
      totals_.points += chunk.summary().count;
      ++totals_.chunks;
    }
    THEMIS_TRY(chunks_->status());
    ++totals_.series;
    return editor_.RemoveSeries(series, name);
  }

  Status Commit() {
    THEMIS_TRY(editor_.Commit());
    committed_ = totals_;
    return {};
  }

 private:
  // A sparse series may take years to fill a chunk, and its old points must not stay that long.
  Status Trim(SeriesId series, const SampleChunk& chunk) {
    if (chunk.summary().first.time_ms >= cutoff_ms_) return {};
    THEMIS_TRY(chunk.Decode(samples_));
    Samples kept = samples_;
    const size_t expired = TakeBefore(kept, cutoff_ms_).size();
    editor_.PutChunk(series, chunk.bucket(), kept);
    editor_.NoteGarbage(1 + chunks_->value().size() * expired / samples_.size());
    totals_.points += expired;
    return {};
  }

  const MetricView& view_;
  const int64_t cutoff_ms_;
  MetricEditor editor_;
  std::unique_ptr<Iterator> chunks_;
  ExpiredTotals& committed_;
  ExpiredTotals totals_;
  std::vector<Sample> samples_;
};

}  // namespace

Status ExpirePoints(Store& store, const MetricView& view, int64_t cutoff_ms, ExpiredTotals& totals,
                    const std::stop_token& stop) {
  PointExpirer expirer(store, view, cutoff_ms, totals);
  const auto names = view.Scan(view.keys().AllNames(), ReadMode::kBulk);
  for (names->SeekToFirst(); names->Valid(); names->Next()) {
    if (stop.stop_requested()) return Error(Code::kCancelled, "applying retention was stopped");
    THEMIS_ASSIGN(const std::string_view name, SeriesNameIn(names->value()));
    THEMIS_TRY(expirer.Expire(SeriesKeys::NumberIn(names->key()), name));
  }
  THEMIS_TRY(names->status());
  return expirer.Commit();
}

}  // namespace themis
