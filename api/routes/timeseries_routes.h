#pragma once

#include "api/http/route_table.h"
#include "core/base/jobs.h"

namespace themis {

class TimeSeries;

// A token that is limited to some collections reaches a metric only if they include "~timeseries"
// or "~timeseries/METRIC".
void AddTimeSeriesRoutes(RouteTable& routes, TimeSeries& series, Jobs& jobs);

}  // namespace themis
