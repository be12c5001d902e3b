#pragma once

#include "api/http/route_table.h"

namespace themis {

class Database;

// Traversals, shortest paths and paths under constraints. The database outlives the table.
void AddGraphRoutes(RouteTable& routes, Database& database);

}  // namespace themis
