// The input as line protocol. Whatever is accepted must read back from its arrivals, with names
// that are text; whatever is refused must name a line.
#include "core/base/text_decoding.h"
#include "core/timeseries/format/series_name.h"
#include "core/timeseries/input/line_protocol.h"
#include "tests/fuzz/fuzzer.h"

namespace themis {

void Fuzz(std::string_view input) {
  const int64_t unit_ns = input.size() % 2 == 0 ? 1 : 1'000'000'000;
  const Result<PointBatch> batch = ParseLineProtocol(input, unit_ns, 0);
  if (!batch) {
    THEMIS_CHECK(batch.error().message().starts_with("line ") && IsUtf8(batch.error().message()));
    return;
  }
  std::vector<Sample> samples;
  const auto route = [&](std::string_view name) -> Result<std::vector<Sample>*> {
    THEMIS_TRY(DecodeSeriesName(name));
    return &samples;
  };
  for (const auto& [metric, arrival] : batch->arrivals()) {
    THEMIS_CHECK(CheckMetricName(metric).has_value());
    THEMIS_CHECK(ReadArrival(arrival.Encode(), {}, route).has_value());
  }
  THEMIS_CHECK(samples.size() == batch->size());
}

}  // namespace themis
