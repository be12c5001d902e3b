#pragma once

#include <cstdint>
#include <stop_token>
#include <string_view>

#include "core/base/result.h"
#include "core/store/store.h"

namespace themis {

// Merges a metric's arrivals into its chunks, and gives how many points that was. No reader sees a
// difference, even if it fails halfway: an arrival is deleted only once all of it is in chunks,
// and until then it overrides them. Points before `cutoff_ms` are dropped instead, so the chunks
// must hold none. The caller must be the metric's only editor.
Result<uint64_t> PackMetric(Store& store, std::string_view name, int64_t cutoff_ms,
                            const std::stop_token& stop);

}  // namespace themis
