// The operator's view of redundancy.
#pragma once

#include "api/http/route_table.h"
#include "core/base/jobs.h"

namespace themis {

class BlobRedundancyManager;
class Database;
class Store;

// With blob tracking switched off `blobs` is null, and these routes say so.
void AddBlobRoutes(RouteTable& routes, BlobRedundancyManager* blobs, const Store& store,
                   Jobs& jobs);
void AddTargetRoutes(RouteTable& routes, BlobRedundancyManager* blobs, const Store& store,
                     Jobs& jobs);
void AddLossRoutes(RouteTable& routes, Database& database);

// Adds a route whose handler needs the manager.
void AddTrackedRoute(RouteTable& routes, const BlobRedundancyManager* blobs, Route route);

}  // namespace themis
