// An arrival is what one request wrote to one metric, stored as one record in the order written.
// That makes a write one key for each metric, however many series it touches.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/timeseries/format/sample.h"

namespace themis {

class ArrivalBuilder {
 public:
  // Takes an encoded name, and gives the number to add its samples by. A series may be added more
  // than once.
  uint32_t AddSeries(std::string_view name);
  void Add(uint32_t series, const Sample& sample);

  size_t size_bytes() const { return names_.size() + samples_.size(); }
  std::string Encode() const;

 private:
  std::string names_;
  std::string samples_;
  uint32_t series_count_ = 0;
  int64_t previous_ms_ = 0;
};

// Gives the place for the samples of the series with that encoded name, or null to skip them.
using ArrivalRouter = std::function<Result<std::vector<Sample>*>(std::string_view name)>;

// Appends the samples within `range` to their places, in the order written. Any bytes are safe.
Status ReadArrival(std::string_view bytes, TimeRange range, const ArrivalRouter& route);

}  // namespace themis
