// The settings, as backups take them.
#pragma once

#include "core/store/backup/backups.h"
#include "server/config/settings.h"

namespace themis {

BackupPlace BackupPlaceOf(const Settings& settings);
// `blobs` is null if blob tracking is off.
BackupOptions BackupOptionsOf(const Settings& settings, BlobRedundancyManager* blobs);

}  // namespace themis
