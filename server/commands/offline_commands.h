// The commands that work on targets which no server has open.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/base/result.h"
#include "server/config/settings_loader.h"

namespace themis {

struct RestoreArguments {
  std::optional<std::string> until;
  std::optional<uint32_t> backup;
};

// `themisdb restore`. The sources' "backup-dir" is where from. If it fails, the targets stay empty.
Status RunRestore(const SettingsSources& sources, const RestoreArguments& arguments);

struct InspectArguments {
  std::string collection;  // empty for all
  uint64_t limit = 100;    // keys of each family; 0 for all
  bool values = false;
};

// `themisdb inspect`. It changes nothing. Having shown what it can, it fails if that was not all.
Status RunInspect(const SettingsSources& sources, const InspectArguments& arguments);

}  // namespace themis
