// The routes for collections and what they hold. The database outlives the table.
#pragma once

#include "api/http/route_table.h"

namespace themis {

class Database;

void AddCollectionRoutes(RouteTable& routes, Database& database);
void AddDocumentRoutes(RouteTable& routes, Database& database);
// Listing, query, count, aggregate, and update and delete by filter.
void AddQueryRoutes(RouteTable& routes, Database& database);
// Indexes and views, and the TTL sweeper.
void AddIndexRoutes(RouteTable& routes, Database& database);
// A view's documents and groups.
void AddViewRoutes(RouteTable& routes, Database& database);
void AddBatchRoutes(RouteTable& routes, Database& database);
void AddHistoryRoutes(RouteTable& routes, Database& database);
void AddChangeRoutes(RouteTable& routes, Database& database);
void AddSnapshotRoutes(RouteTable& routes, Database& database);

}  // namespace themis
