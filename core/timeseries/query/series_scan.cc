#include "core/timeseries/query/series_scan.h"

#include <algorithm>
#include <iterator>

#include "core/timeseries/format/chunk.h"
#include "core/timeseries/storage/recent_samples.h"

namespace themis {
namespace {

Result<std::vector<SeriesId>> SeriesWithAll(const MetricReader& reader,
                                            std::span<const TagCondition> conditions) {
  THEMIS_ASSIGN(std::vector<SeriesId> all, reader.view.SeriesWith(conditions.front()));
  for (const TagCondition& condition : conditions.subspan(1)) {
    if (all.empty()) break;
    THEMIS_TRY(reader.budget.Check());
    THEMIS_ASSIGN(const std::vector<SeriesId> these, reader.view.SeriesWith(condition));
    std::erase_if(all, [&](SeriesId id) { return !std::ranges::binary_search(these, id); });
  }
  return all;
}

Result<std::vector<RecentSamples::Series>> ReadRecent(const MetricReader& reader, TimeRange range,
                                                      std::span<const TagCondition> conditions) {
  const MetricView& view = reader.view;
  RecentSamples recent(range, conditions);
  const auto arrivals = view.Scan(view.keys().ArrivalsAfter(view.state.packed_through));
  for (arrivals->SeekToFirst(); arrivals->Valid(); arrivals->Next()) {
    THEMIS_TRY(reader.budget.Check());
    THEMIS_TRY(recent.Add(arrivals->value()));
  }
  THEMIS_TRY(arrivals->status());
  return recent.Finish();
}

}  // namespace

SeriesScan::SeriesScan(const MetricReader& reader, TimeRange range)
    : reader_(reader),
      range_{std::max(range.begin_ms, reader.kept.begin_ms),
             std::min(range.end_ms, reader.kept.end_ms)} {}

Result<std::vector<SelectedSeries>> SeriesScan::SelectStored(
    std::span<const TagCondition> conditions) const {
  const MetricView& view = reader_.view;
  std::vector<SelectedSeries> selected;
  size_t size_bytes = 0;
  const auto add = [&](SeriesId series, std::string_view name) -> Status {
    selected.push_back({std::string(name), series});
    size_bytes += sizeof(SelectedSeries) + name.size();
    if (size_bytes <= reader_.budget.memory_bytes()) return reader_.budget.Check();
    return Error(Code::kTooLarge,
                 "the names of the series selected take more than limits.query_memory_mb; select "
                 "fewer by their tags, or raise it");
  };
  if (!conditions.empty()) {
    THEMIS_ASSIGN(const std::vector<SeriesId> matching, SeriesWithAll(reader_, conditions));
    for (const SeriesId series : matching) {
      THEMIS_ASSIGN(const std::string name, view.NameOf(series));
      THEMIS_TRY(add(series, name));
    }
    return selected;
  }
  const auto names = view.Scan(view.keys().AllNames());
  for (names->SeekToFirst(); names->Valid(); names->Next()) {
    THEMIS_ASSIGN(const std::string_view name, SeriesNameIn(names->value()));
    THEMIS_TRY(add(SeriesKeys::NumberIn(names->key()), name));
  }
  THEMIS_TRY(names->status());
  return selected;
}

Result<std::vector<SelectedSeries>> SeriesScan::Select(
    std::span<const TagCondition> conditions) const {
  THEMIS_ASSIGN(std::vector<SelectedSeries> stored, SelectStored(conditions));
  THEMIS_ASSIGN(auto recent, ReadRecent(reader_, range_, conditions));
  std::ranges::sort(stored, {}, &SelectedSeries::name);

  std::vector<SelectedSeries> all;
  all.reserve(std::max(stored.size(), recent.size()));
  auto next = stored.begin();
  for (RecentSamples::Series& series : recent) {
    while (next != stored.end() && next->name < series.name) all.push_back(std::move(*next++));
    std::optional<SeriesId> id;
    if (next != stored.end() && next->name == series.name) id = next++->id;
    all.push_back({std::move(series.name), id, std::move(series.samples)});
  }
  std::move(next, stored.end(), std::back_inserter(all));
  return all;
}

Status SeriesScan::Read(const SelectedSeries& series, SampleSink& sink) {
  Samples recent = series.recent;
  if (series.id) THEMIS_TRY(ReadChunks(*series.id, recent, sink));
  if (!recent.empty()) sink.Take(recent);
  THEMIS_TRY(sink.Check());
  return reader_.budget.Check();
}

// Also gives, and takes off `recent`, what comes before the end of the last chunk.
Status SeriesScan::ReadChunks(SeriesId series, Samples& recent, SampleSink& sink) {
  const SeriesKeys keys = reader_.view.keys();
  const auto chunks = reader_.view.Scan(keys.ChunksOf(series));
  for (chunks->Seek(keys.Chunk(series, range_.begin_ms)); chunks->Valid(); chunks->Next()) {
    THEMIS_TRY(sink.Check());
    THEMIS_TRY(reader_.budget.Check());
    THEMIS_ASSIGN(const SampleChunk chunk, SampleChunk::Open(chunks->value()));
    const SampleSummary& summary = chunk.summary();
    if (summary.first.time_ms >= range_.end_ms) break;
    if (const Samples earlier = TakeBefore(recent, summary.first.time_ms); !earlier.empty()) {
      sink.Take(earlier);
    }
    const Samples newer = TakeBefore(recent, summary.last.time_ms + 1);
    if (newer.empty() && range_.Contains(summary.first.time_ms) &&
        range_.Contains(summary.last.time_ms) && std::isfinite(summary.sum) &&
        sink.TakeSummary(summary)) {
      continue;
    }
    THEMIS_TRY(chunk.Decode(decoded_));
    Samples samples = decoded_;
    TakeBefore(samples, range_.begin_ms);
    samples = TakeBefore(samples, range_.end_ms);
    if (!newer.empty()) {
      MergeSamples(samples, newer, merged_);
      samples = merged_;
    }
    if (!samples.empty()) sink.Take(samples);
  }
  return chunks->status();
}

}  // namespace themis
