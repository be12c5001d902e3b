#pragma once

#include "api/http/route_table.h"
#include "core/base/jobs.h"

namespace themis {

// Listing, watching and cancelling jobs. A token that is limited to some collections sees only
// their jobs.
void AddJobRoutes(RouteTable& routes, Jobs& jobs);

}  // namespace themis
