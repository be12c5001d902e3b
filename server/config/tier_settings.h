// The section `storage_tiers`, and the targets that the flags add to it.
#pragma once

#include "core/base/result.h"
#include "server/config/redundancy_settings.h"
#include "server/config/settings.h"
#include "server/config/yaml_rules.h"

namespace themis {

// Fills the targets and the tiers' rules. `tiers` is null if the section is absent.
Status ReadTiers(const YamlNode* tiers, const Settings& settings, YamlRuleReader& rules,
                 RedundancySettings& out);

}  // namespace themis
