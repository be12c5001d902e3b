// How safe each collection is and where its fragments lie, in one reply whose size does not grow
// with the number of blobs.
#pragma once

#include "api/http/route_table.h"

namespace themis {

class BlobRedundancyManager;

// `blobs` is null if blob tracking is switched off.
void AddOverviewRoute(RouteTable& routes, const BlobRedundancyManager* blobs);

}  // namespace themis
