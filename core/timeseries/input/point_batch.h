#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/timeseries/format/arrival.h"

namespace themis {

// The points of one request, checked and ready to store.
class PointBatch {
 public:
  using Arrivals = std::map<std::string, ArrivalBuilder, std::less<>>;

  // Stays valid when the batch is moved.
  struct SeriesHandle {
    ArrivalBuilder* arrival = nullptr;
    uint32_t number = 0;
  };

  // Takes a name from EncodeSeriesName(). Fails if the metric's name is not allowed, or with
  // kTooLarge once the names take too much memory.
  Result<SeriesHandle> AddSeries(std::string_view metric, std::string_view name);
  void Add(SeriesHandle series, const Sample& sample) {
    series.arrival->Add(series.number, sample);
    ++size_;
  }

  uint64_t size() const { return size_; }
  const Arrivals& arrivals() const { return arrivals_; }  // by metric

 private:
  Arrivals arrivals_;
  uint64_t size_ = 0;
  size_t name_bytes_ = 0;
};

}  // namespace themis
