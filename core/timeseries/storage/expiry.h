#pragma once

#include <cstdint>
#include <stop_token>

#include "core/base/result.h"
#include "core/store/store.h"
#include "core/timeseries/storage/metric_view.h"

namespace themis {

struct ExpiredTotals {
  uint64_t points = 0;
  uint64_t chunks = 0;  // dropped whole
  uint64_t series = 0;
};

// Deletes the packed points before `cutoff_ms`, and series that have no others. Only the one chunk
// of a series that the cutoff falls in is decoded. Adds what it has committed to `totals`, also
// when it fails. The caller must be the metric's only editor.
Status ExpirePoints(Store& store, const MetricView& view, int64_t cutoff_ms, ExpiredTotals& totals,
                    const std::stop_token& stop);

}  // namespace themis
