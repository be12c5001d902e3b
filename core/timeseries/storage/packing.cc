#include "core/timeseries/storage/packing.h"

#include <optional>
#include <vector>

#include "core/timeseries/format/chunk.h"
#include "core/timeseries/storage/metric_editor.h"
#include "core/timeseries/storage/recent_samples.h"

namespace themis {
namespace {

// Of arrivals, in memory at once.
constexpr size_t kMaxPassBytes = size_t{16} << 20;

// Puts samples into the chunks of their series.
class ChunkMerger {
 public:
  ChunkMerger(const MetricView& view, MetricEditor& editor) : view_(view), editor_(editor) {}

  Status Merge(std::string_view name, Samples samples) {
    THEMIS_ASSIGN(std::optional<SeriesId> series, view_.FindSeries(name));
    if (!series) {
      THEMIS_ASSIGN(series, editor_.AddSeries(name));
    }
    series_ = *series;
    chunks_ = view_.Scan(view_.keys().ChunksOf(series_));
    while (!samples.empty()) THEMIS_TRY(MergeIntoOneBucket(samples));
    return {};
  }

 private:
  Result<std::optional<SampleChunk>> Current() const {
    THEMIS_TRY(chunks_->status());
    if (!chunks_->Valid()) return std::nullopt;
    THEMIS_ASSIGN(const SampleChunk chunk, SampleChunk::Open(chunks_->value()));
    return chunk;
  }

  // Takes those that share a bucket with the first.
  Status MergeIntoOneBucket(Samples& rest) {
    const int64_t time_ms = rest.front().time_ms;
    const std::string key = view_.keys().Chunk(series_, time_ms);
    chunks_->Seek(key);
    THEMIS_ASSIGN(const std::optional<SampleChunk> next, Current());
    if (next && next->bucket().begin_ms() <= time_ms) {
      THEMIS_TRY(next->Decode(stored_));
      MergeSamples(stored_, TakeBefore(rest, next->bucket().end_ms()), merged_);
      if (merged_.size() > kMaxChunkSamples) editor_.DeleteChunk(series_, next->bucket());
      Put(next->bucket(), merged_);
      return {};
    }
    // Chunks that this has made are not in the view, but each filled the widest free bucket, so
    // none that is free here can overlap them.
    chunks_->SeekForPrev(key);
    THEMIS_ASSIGN(const std::optional<SampleChunk> previous, Current());
    const auto bucket_of = [](const std::optional<SampleChunk>& chunk) {
      return chunk ? std::optional(chunk->bucket()) : std::nullopt;
    };
    const TimeBucket bucket = TimeBucket::Between(bucket_of(previous), time_ms, bucket_of(next));
    Put(bucket, TakeBefore(rest, bucket.end_ms()));
    return {};
  }

  void Put(TimeBucket bucket, Samples samples) {
    bucket.Split(samples,
                 [this](TimeBucket part, Samples held) { editor_.PutChunk(series_, part, held); });
  }

  const MetricView& view_;
  MetricEditor& editor_;
  SeriesId series_ = 0;
  std::unique_ptr<Iterator> chunks_;
  std::vector<Sample> stored_;
  std::vector<Sample> merged_;
};

// Packs the oldest arrivals, and adds their points to the count. True if it left any up to `goal`.
Result<bool> PackOnePass(Store& store, const MetricView& view, Version goal, int64_t cutoff_ms,
                         uint64_t& points, const std::stop_token& stop) {
  RecentSamples recent;
  std::vector<Version> versions;
  const auto arrivals =
      view.Scan(view.keys().ArrivalsAfter(view.state.packed_through), ReadMode::kBulk);
  size_t size_bytes = 0;
  for (arrivals->SeekToFirst(); arrivals->Valid() && size_bytes < kMaxPassBytes; arrivals->Next()) {
    THEMIS_TRY(recent.Add(arrivals->value()));
    versions.push_back(SeriesKeys::NumberIn(arrivals->key()));
    size_bytes += arrivals->value().size();
  }
  THEMIS_TRY(arrivals->status());
  if (versions.empty()) return false;

  MetricEditor editor(store, view);
  ChunkMerger merger(view, editor);
  bool dropped = false;
  for (const RecentSamples::Series& series : recent.Finish()) {
    if (stop.stop_requested()) return Error(Code::kCancelled, "packing was stopped");
    Samples kept = series.samples;
    dropped |= !TakeBefore(kept, cutoff_ms).empty();
    points += kept.size();
    if (!kept.empty()) THEMIS_TRY(merger.Merge(series.name, kept));
    if (editor.full()) THEMIS_TRY(editor.CommitGrowth());
  }
  if (dropped) editor.NoteGarbage(size_bytes);
  // Oldest first, so that none is left to override what a later one wrote.
  for (const Version version : versions) {
    editor.DeleteArrival(version);
    if (editor.full()) THEMIS_TRY(editor.CommitGrowth());
  }
  THEMIS_TRY(editor.CommitGrowth());
  return arrivals->Valid() && versions.back() < goal;
}

}  // namespace

Result<uint64_t> PackMetric(Store& store, std::string_view name, int64_t cutoff_ms,
                            const std::stop_token& stop) {
  const Version goal = store.Latest()->version();
  uint64_t points = 0;
  for (bool more = true; more;) {
    THEMIS_ASSIGN(const MetricView view, MetricView::Open(store.Latest(), name));
    THEMIS_ASSIGN(more, PackOnePass(store, view, goal, cutoff_ms, points, stop));
  }
  return points;
}

}  // namespace themis
