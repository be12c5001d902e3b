#include "core/timeseries/format/arrival.h"

#include <bit>

#include "core/timeseries/format/bits.h"
#include "core/timeseries/format/record.h"

namespace themis {

uint32_t ArrivalBuilder::AddSeries(std::string_view name) {
  PutSized(names_, name);
  return series_count_++;
}

void ArrivalBuilder::Add(uint32_t series, const Sample& sample) {
  const bool has_excess = sample.value.excess != 0;
  PutVarint(samples_, uint64_t{series} << 1 | (has_excess ? 1 : 0));
  PutSignedVarint(samples_, sample.time_ms - previous_ms_);
  PutFixed(samples_, std::bit_cast<uint64_t>(sample.value.number));
  if (has_excess) PutSignedVarint(samples_, sample.value.excess);
  previous_ms_ = sample.time_ms;
}

std::string ArrivalBuilder::Encode() const {
  std::string out = BeginSeriesRecord();
  out.reserve(size_bytes() + 16);
  PutSized(out, names_);
  out.append(samples_);
  return out;
}

Status ReadArrival(std::string_view bytes, TimeRange range, const ArrivalRouter& route) {
  THEMIS_ASSIGN(ByteReader in, OpenSeriesRecord(bytes, "arrival"));
  std::vector<std::vector<Sample>*> places;
  for (ByteReader names(in.Sized()); !names.done();) {
    const std::string_view name = names.Sized();
    if (!names.ok()) return MalformedSeriesRecord("arrival");
    THEMIS_ASSIGN(places.emplace_back(), route(name));
  }
  uint64_t time_ms = 0;  // unsigned, so that a malformed delta wraps around
  while (!in.done()) {
    const uint64_t head = in.Varint();
    time_ms += ReadSignedVarint(in);
    Sample sample = {static_cast<int64_t>(time_ms), {std::bit_cast<double>(in.Fixed<uint64_t>())}};
    if ((head & 1) != 0) sample.value.excess = static_cast<int16_t>(ReadSignedVarint(in));
    if (head >> 1 >= places.size() || !TimeRange().Contains(sample.time_ms) ||
        !std::isfinite(sample.value.number)) {
      return MalformedSeriesRecord("arrival");
    }
    std::vector<Sample>* place = places[head >> 1];
    if (place != nullptr && range.Contains(sample.time_ms)) place->push_back(sample);
  }
  if (!in.ok()) return MalformedSeriesRecord("arrival");
  return {};
}

}  // namespace themis
