// Showing and comparing settings.
#pragma once

#include "api/http/json.h"
#include "api/routes/system_routes.h"
#include "server/config/settings.h"

namespace themis {

// In the shape of server.yaml. A token shows its name and rights only.
Json SettingsJson(const Settings& settings);

// Says what differs, and gives `next` the current value of each setting that needs a restart.
ReloadReport KeepFixedSettings(const Settings& current, Settings& next);

}  // namespace themis
