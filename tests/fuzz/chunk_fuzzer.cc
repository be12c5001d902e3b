// The input as a stored chunk, and as a stored arrival. Any samples that come out of either must
// encode to chunks that give them back.
#include "core/timeseries/format/arrival.h"
#include "core/timeseries/format/chunk.h"
#include "tests/fuzz/fuzzer.h"

namespace themis {
namespace {

void CheckRoundTrip(TimeBucket bucket, Samples samples) {
  const std::string bytes = EncodeSampleChunk(bucket, samples);
  const Result<SampleChunk> chunk = SampleChunk::Open(bytes);
  std::vector<Sample> decoded;
  THEMIS_CHECK(chunk && chunk->Decode(decoded));
  THEMIS_CHECK(std::equal(samples.begin(), samples.end(), decoded.begin(), decoded.end()));
}

}  // namespace

void Fuzz(std::string_view input) {
  std::vector<Sample> samples;
  const Result<SampleChunk> chunk = SampleChunk::Open(input);
  if (chunk && chunk->Decode(samples)) CheckRoundTrip(chunk->bucket(), samples);

  samples.clear();
  Ignore(ReadArrival(input, {}, [&](std::string_view /*name*/) { return &samples; }));
  SortKeepingLast(samples);
  for (Samples rest = samples; !rest.empty();) {
    const TimeBucket bucket = TimeBucket::Between({}, rest.front().time_ms, {});
    bucket.Split(TakeBefore(rest, bucket.end_ms()), CheckRoundTrip);
  }
}

}  // namespace themis
