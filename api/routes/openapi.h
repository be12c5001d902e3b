#pragma once

#include "api/http/json.h"
#include "api/http/route_table.h"

namespace themis {

// An OpenAPI 3.0 document. Each operation also has `x-role` and `x-scope`.
Json DescribeRoutes(const RouteTable& routes);

}  // namespace themis
