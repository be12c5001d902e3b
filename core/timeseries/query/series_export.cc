#include "core/timeseries/query/series_export.h"

#include <algorithm>

#include "core/timeseries/format/chunk.h"
#include "core/timeseries/storage/metric_view.h"
#include "core/timeseries/storage/recent_samples.h"

namespace themis {
namespace {

// Moves `names` on to the series.
Result<std::vector<SeriesTag>> TagsOf(SeriesId series, Iterator& names) {
  while (names.Valid() && SeriesKeys::NumberIn(names.key()) < series) names.Next();
  THEMIS_TRY(names.status());
  if (!names.Valid() || SeriesKeys::NumberIn(names.key()) != series) {
    return std::vector{SeriesTag(kLostSeriesTag, std::to_string(series))};
  }
  THEMIS_ASSIGN(const std::string_view name, SeriesNameIn(names.value()));
  return DecodeSeriesName(name);
}

Status ExportChunks(const SeriesSource& source, const SampleRunVisitor& visit) {
  THEMIS_ASSIGN(const std::unique_ptr<Iterator> names, source.scan(source.keys.AllNames()));
  THEMIS_ASSIGN(const std::unique_ptr<Iterator> chunks, source.scan(source.keys.AllChunks()));
  names->SeekToFirst();
  std::vector<Sample> decoded;
  for (chunks->SeekToFirst(); chunks->Valid(); chunks->Next()) {
    THEMIS_ASSIGN(const SampleChunk chunk, SampleChunk::Open(chunks->value()));
    if (!source.kept.Contains(chunk.summary().last.time_ms)) continue;
    THEMIS_ASSIGN(const auto tags, TagsOf(SeriesKeys::NumberIn(chunks->key()), *names));
    THEMIS_TRY(chunk.Decode(decoded));
    Samples samples = decoded;
    TakeBefore(samples, source.kept.begin_ms);
    THEMIS_TRY(visit(tags, samples));
  }
  return chunks->status();
}

Status ExportArrivals(const SeriesSource& source, const SampleRunVisitor& visit) {
  THEMIS_ASSIGN(const std::unique_ptr<Iterator> arrivals,
                source.scan(source.keys.ArrivalsAfter(source.packed_through)));
  RecentSamples recent(source.kept);
  for (arrivals->SeekToFirst(); arrivals->Valid(); arrivals->Next()) {
    THEMIS_TRY(recent.Add(arrivals->value()));
  }
  THEMIS_TRY(arrivals->status());
  for (const RecentSamples::Series& series : recent.Finish()) {
    THEMIS_ASSIGN(const std::vector<SeriesTag> tags, DecodeSeriesName(series.name));
    for (Samples rest = series.samples; !rest.empty();) {
      const Samples run = rest.first(std::min(rest.size(), kMaxChunkSamples));
      THEMIS_TRY(visit(tags, run));
      rest = rest.subspan(run.size());
    }
  }
  return {};
}

}  // namespace

Status ExportSeries(const SeriesSource& source, const SampleRunVisitor& visit) {
  THEMIS_TRY(ExportChunks(source, visit));
  return ExportArrivals(source, visit);
}

}  // namespace themis
