#pragma once

#include "api/http/route_table.h"

namespace themis {

class Database;

// Traversals, shortest paths and paths under constraints. The database outlives the table.
// They share a cache of the edges of the vertices that were visited last.
void AddGraphRoutes(RouteTable& routes, Database& database, size_t cache_bytes);

}  // namespace themis
