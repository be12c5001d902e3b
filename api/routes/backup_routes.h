#pragma once

#include "api/http/route_table.h"
#include "core/base/jobs.h"
#include "core/store/backup/backups.h"

namespace themis {

// /admin/backups, /admin/wal-archive and /admin/versions.
void AddBackupRoutes(RouteTable& routes, Backups& backups, Jobs& jobs);

}  // namespace themis
