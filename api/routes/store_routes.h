#pragma once

#include <functional>
#include <string_view>

#include "api/http/route_table.h"
#include "core/base/jobs.h"
#include "core/store/store.h"

namespace themis {

// Works on one collection, or on the whole store if the name is empty.
using Maintenance = std::function<Status(std::string_view collection, const Progress&)>;

// Flushing and compacting. Each calls `prepare` first.
void AddStoreRoutes(RouteTable& routes, Store& store, Jobs& jobs, const Maintenance& prepare);

}  // namespace themis
