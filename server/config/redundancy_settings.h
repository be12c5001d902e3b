// What storage_redundancy.yaml and collections/*.yaml say, together with the storage flags.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/blob/state/blob_options.h"
#include "core/entity/value.h"
#include "server/config/settings.h"

namespace themis {

struct RedundancySettings {
  // Its targets are not attached. Outside a cluster there is a directory, and the hottest is first.
  BlobSettings blobs;
  bool blob_tracking = true;
  bool in_cluster = false;  // the catalog is in etcd
  int64_t io_timeout_ms = BlobOptions().io_timeout_ms;
  int64_t reload_interval_ms = 0;  // 0 if the files are not watched

  // The settings of each collection that has a file, as the API would take them.
  std::map<std::string, Value> collections;

  // The JSON of each part as it was written, by names such as "blob_types.WAL".
  std::map<std::string, std::string> parts;
  // The same for what cannot change while the server runs.
  std::map<std::string, std::string> fixed_parts;
  // How each bucket is reached, by its location. That cannot change either.
  std::map<std::string, std::string> connections;

  // What was asked for and will not be done in full.
  std::vector<std::string> warnings;
};

// Reads the files anew, and touches no target.
Result<RedundancySettings> LoadRedundancySettings(const Settings& settings);

// The paths of a folder's collections/*.yaml, in order.
Result<std::vector<std::string>> CollectionFiles(const std::string& config_dir);

}  // namespace themis
