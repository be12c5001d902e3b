#pragma once

#include "api/http/route_table.h"
#include "core/database/database.h"

namespace themis {

void AddAttachmentRoutes(RouteTable& routes, Database& database);

}  // namespace themis
