// Where backups go.
#pragma once

#include <string>

#include "core/base/result.h"
#include "server/config/settings.h"
#include "server/config/yaml_node.h"

namespace themis {

// Once the table's settings are read: checks the place, and works out its bucket if it is one.
// `section` is server.yaml's `backup`, or null. With `has_flag`, the directory came from the
// command line or a variable, and may be s3://BUCKET/PREFIX. A `url` beats the section's.
Status SettleBackupPlace(const YamlNode* section, bool has_flag, const std::string& url,
                         Settings& settings);

}  // namespace themis
