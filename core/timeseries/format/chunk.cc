#include "core/timeseries/format/chunk.h"

#include <algorithm>
#include <bit>

#include "core/timeseries/format/bits.h"
#include "core/timeseries/format/columns.h"
#include "core/timeseries/format/record.h"

namespace themis {
namespace {

// In the byte that holds the level.
constexpr uint8_t kHasExcess = 0x80;

}  // namespace

std::string EncodeSampleChunk(TimeBucket bucket, Samples samples) {
  const SampleSummary summary = SampleSummary::Of(samples);
  const bool has_excess =
      std::ranges::any_of(samples, [](const Sample& sample) { return sample.value.excess != 0; });
  std::string out = BeginSeriesRecord();
  out.push_back(static_cast<char>(bucket.level() | (has_excess ? kHasExcess : 0)));
  PutVarint(out, summary.count);
  PutSignedVarint(out, summary.first.time_ms);
  PutVarint(out, summary.last.time_ms - summary.first.time_ms);
  for (const Reading& reading :
       {summary.first.value, summary.last.value, summary.min, summary.max}) {
    PutFixed(out, std::bit_cast<uint64_t>(reading.number));
    if (has_excess) PutSignedVarint(out, reading.excess);
  }
  PutFixed(out, std::bit_cast<uint64_t>(static_cast<double>(summary.sum)));

  std::vector<int64_t> integers(samples.size());
  std::vector<double> numbers(samples.size());
  for (size_t i = 0; i < samples.size(); ++i) {
    integers[i] = samples[i].time_ms - summary.first.time_ms;
    numbers[i] = samples[i].value.number;
  }
  PutIntegerColumn(out, integers);
  PutDoubleColumn(out, numbers);
  if (has_excess) {
    for (size_t i = 0; i < samples.size(); ++i) integers[i] = samples[i].value.excess;
    PutIntegerColumn(out, integers);
  }
  return out;
}

Result<SampleChunk> SampleChunk::Open(std::string_view bytes) {
  THEMIS_ASSIGN(ByteReader in, OpenSeriesRecord(bytes, "chunk"));
  SampleChunk chunk;
  SampleSummary& summary = chunk.summary_;
  const auto flags = in.Fixed<uint8_t>();
  const auto level = static_cast<uint8_t>(flags & ~kHasExcess);
  chunk.has_excess_ = (flags & kHasExcess) != 0;
  summary.count = in.Varint();
  const int64_t first_ms = ReadSignedVarint(in);
  const uint64_t span_ms = in.Varint();
  for (Reading* reading : {&summary.first.value, &summary.last.value, &summary.min, &summary.max}) {
    reading->number = std::bit_cast<double>(in.Fixed<uint64_t>());
    if (chunk.has_excess_) reading->excess = static_cast<int16_t>(ReadSignedVarint(in));
    if (!std::isfinite(reading->number)) in.Fail();
  }
  summary.sum = std::bit_cast<double>(in.Fixed<uint64_t>());
  if (!in.ok() || level >= TimeBucket::kLevels || summary.count == 0 ||
      summary.count > kMaxChunkSamples || !TimeRange().Contains(first_ms)) {
    return MalformedSeriesRecord("chunk");
  }
  chunk.bucket_ = TimeBucket(level, first_ms);
  if (span_ms >= static_cast<uint64_t>(chunk.bucket_.end_ms() - first_ms)) {
    return MalformedSeriesRecord("chunk");
  }
  summary.first.time_ms = first_ms;
  summary.last.time_ms = first_ms + static_cast<int64_t>(span_ms);
  chunk.columns_ = in.rest();
  return chunk;
}

Status SampleChunk::Decode(std::vector<Sample>& samples) const {
  ByteReader in(columns_);
  std::vector<int64_t> offsets_ms(summary_.count);
  std::vector<double> numbers(summary_.count);
  std::vector<int64_t> excesses(summary_.count);
  ReadIntegerColumn(in, offsets_ms);
  ReadDoubleColumn(in, numbers);
  if (has_excess_) ReadIntegerColumn(in, excesses);
  const int64_t first_ms = summary_.first.time_ms;
  if (!in.ok() || !in.done() || offsets_ms.front() != 0 ||
      offsets_ms.back() != summary_.last.time_ms - first_ms ||
      std::ranges::adjacent_find(offsets_ms, std::greater_equal()) != offsets_ms.end() ||
      !std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); })) {
    return MalformedSeriesRecord("chunk");
  }
  samples.resize(summary_.count);
  for (size_t i = 0; i < samples.size(); ++i) {
    samples[i] = {first_ms + offsets_ms[i], {numbers[i], static_cast<int16_t>(excesses[i])}};
  }
  return {};
}

}  // namespace themis
