#pragma once

#include "core/base/result.h"
#include "server/config/settings_loader.h"

namespace themis {

// `themisdb check-config`: reads everything that a start would, touches no target, and prints the
// layouts and the warnings.
Status CheckConfig(const SettingsSources& sources);

}  // namespace themis
