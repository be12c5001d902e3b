#pragma once

#include "core/base/metrics.h"
#include "core/store/instance.h"

namespace themis {

void CollectRocksMetrics(const View& view, const Tuning& tuning, MetricsWriter& out);

}  // namespace themis
