#pragma once

#include "api/http/json.h"
#include "api/http/route_table.h"

namespace themis {

// An OpenAPI 3.1 document. The route table gives the operations, with their summaries, the names
// of their parameters, `x-role` and `x-scope`. The files in api/openapi/ give the rest.
Json DescribeRoutes(const RouteTable& routes);

}  // namespace themis
