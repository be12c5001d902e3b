#pragma once

#include "api/http/route_table.h"
#include "core/database/database.h"

namespace themis {

// Import and export, both streamed.
void AddTransferRoutes(RouteTable& routes, Database& database);

}  // namespace themis
