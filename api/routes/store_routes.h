#pragma once

#include "api/http/route_table.h"
#include "core/base/jobs.h"
#include "core/store/store.h"

namespace themis {

// Flushing and compacting, of one collection or the whole store.
void AddStoreRoutes(RouteTable& routes, Store& store, Jobs& jobs);

}  // namespace themis
