#include "server/commands/check_config.h"

#include "server/config/policy_report.h"
#include "server/config/redundancy_settings.h"
#include "server/options.h"

namespace themis {

Status CheckConfig(const SettingsSources& sources) {
  THEMIS_ASSIGN(const Settings settings, LoadSettings(sources));
  THEMIS_TRY(HttpPolicyOf(settings));
  THEMIS_TRY(StoreOptionsOf(settings));
  THEMIS_ASSIGN(const RedundancySettings redundancy, LoadRedundancySettings(settings));

  if (redundancy.blob_tracking) fmt::print("{}\n", PolicyTables(redundancy.blobs));
  for (const std::string& warning : redundancy.warnings) {
    fmt::print("warning: {}\n", EscapeControls(warning));
  }
  fmt::print("The configuration is valid.\n");
  return {};
}

}  // namespace themis
