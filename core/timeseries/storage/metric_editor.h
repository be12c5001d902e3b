#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/result.h"
#include "core/store/store.h"
#include "core/timeseries/format/sample.h"
#include "core/timeseries/format/time_bucket.h"
#include "core/timeseries/storage/metric_view.h"

namespace themis {

// Changes a metric's chunks and series. The changes are worked out from a snapshot, so the
// committer only has to copy them. A metric has one editor at a time; if it has changed since the
// snapshot all the same, as after a commit of unknown outcome, the commit fails.
class MetricEditor {
 public:
  MetricEditor(Store& store, const MetricView& view)
      : store_(store), view_(view), keys_(view.keys()), state_(view.state) {}

  Result<SeriesId> AddSeries(std::string_view name);
  Status RemoveSeries(SeriesId series, std::string_view name);

  void PutChunk(SeriesId series, TimeBucket bucket, Samples samples);
  void DeleteChunk(SeriesId series, TimeBucket bucket);
  // In the order of their versions.
  void DeleteArrival(Version version);
  // Says that so many bytes on the disks wait for a compaction.
  void NoteGarbage(uint64_t size_bytes) { garbage_bytes_ += size_bytes; }

  // Whether it is time to commit, so that other writes are not held up.
  bool full() const;
  // Commits the changes so far. The view does not show them.
  Status Commit();
  // The same for changes that add data. Where those would take the room that a full disk keeps for
  // flushing the log, it flushes first.
  Status CommitGrowth();

 private:
  void Edit(std::string key, std::optional<std::string> value);
  Status TryCommit(bool may_use_reserve);
  Status Apply(Transaction& transaction);

  Store& store_;
  const MetricView& view_;
  const SeriesKeys keys_;
  MetricState state_;
  std::vector<std::pair<std::string, std::optional<std::string>>> edits_;
  size_t edit_bytes_ = 0;
  uint64_t garbage_bytes_ = 0;
};

// Adds to the family's count of bytes that wait for a compaction, which never goes below zero.
Status AddSeriesGarbage(Transaction& transaction, FamilyId family, int64_t size_bytes);

}  // namespace themis
