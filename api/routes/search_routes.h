#pragma once

#include "api/http/route_table.h"

namespace themis {

class Database;

// Ranked search by text, nearness and vector. The database outlives the table.
void AddSearchRoutes(RouteTable& routes, Database& database);

}  // namespace themis
