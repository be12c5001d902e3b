// The web console. Its files need no token, as all that it shows comes from the API.
#pragma once

#include "api/http/route_table.h"

namespace themis {

void AddConsoleRoutes(RouteTable& routes);

}  // namespace themis
