// Finds keys that stand where they can have no effect.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "core/blob/policy/rule.h"

namespace themis {

// A sentence for each, which says where it belongs. `section` names the map for people.
std::vector<std::string> IdleKeys(std::string_view section,
                                  const std::map<BlobType, PolicyRule>& rules);

}  // namespace themis
