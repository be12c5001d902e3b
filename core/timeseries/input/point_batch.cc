#include "core/timeseries/input/point_batch.h"

#include "core/timeseries/format/series_name.h"

namespace themis {
namespace {

// Each field of a line repeats its tags, so a body's size does not bound this.
constexpr size_t kMaxNameBytes = size_t{128} << 20;
// About what is spent on keeping track of each.
constexpr size_t kBytesPerSeries = 64;
constexpr size_t kBytesPerMetric = 256;

}  // namespace

Result<PointBatch::SeriesHandle> PointBatch::AddSeries(std::string_view metric,
                                                       std::string_view name) {
  auto found = arrivals_.find(metric);
  if (found == arrivals_.end()) {
    THEMIS_TRY(CheckMetricName(metric));
    found = arrivals_.try_emplace(std::string(metric)).first;
    name_bytes_ += metric.size() + kBytesPerMetric;
  }
  name_bytes_ += name.size() + kBytesPerSeries;
  if (name_bytes_ > kMaxNameBytes) {
    return Error(Code::kTooLarge,
                 "the names of the series in one request may take {} MiB; send fewer at a time",
                 kMaxNameBytes >> 20);
  }
  return SeriesHandle{&found->second, found->second.AddSeries(name)};
}

}  // namespace themis
