#include "server/commands/check_config.h"

#include "api/http/http_server.h"
#include "core/record/keyring.h"
#include "server/config/cluster_settings.h"
#include "server/config/policy_report.h"
#include "server/config/redundancy_settings.h"
#include "server/options.h"

namespace themis {

Status CheckConfig(const SettingsSources& sources) {
  THEMIS_ASSIGN(const Settings settings, LoadSettings(sources));
  THEMIS_ASSIGN(const std::unique_ptr<HttpServer> listener, HttpServer::Create(settings.listen));
  THEMIS_TRY(HttpPolicyOf(settings));
  THEMIS_TRY(StoreOptionsOf(settings));
  THEMIS_ASSIGN(const RedundancySettings redundancy, LoadRedundancySettings(settings));
  THEMIS_TRY(ClusterOptionsOf(settings));

  if (redundancy.blob_tracking) fmt::print("{}\n", PolicyTables(redundancy.blobs));
  for (const std::string& warning : redundancy.warnings) {
    fmt::print("warning: {}\n", EscapeControls(warning));
  }
  THEMIS_ASSIGN(const std::vector<Key> keys, ReadKeyFile(settings.encryption_key_file));
  if (keys.empty() && !settings.encryption_key_file.empty()) {
    fmt::print("warning: {} is missing or has no key, so encrypted fields cannot be used\n",
               EscapeControls(settings.encryption_key_file));
  }
  if (!listener->is_loopback() && settings.tokens.empty()) {
    fmt::print("warning: {} is beyond loopback, so a start needs THEMISDB_TOKEN or auth.tokens\n",
               listener->address());
  }
  fmt::print("The configuration is valid.\n");
  return {};
}

}  // namespace themis
