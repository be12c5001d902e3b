#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "server/config/settings.h"

namespace themis {

// A variable's value. An empty one counts as unset.
using Environment = std::function<std::string(const std::string& name)>;

std::string ProcessVariable(const std::string& name);

struct SettingsSources {
  // By flag, without its dashes. Besides those in the table there is "config".
  std::map<std::string, std::vector<std::string>, std::less<>> flags;
  Environment environment = ProcessVariable;
  std::string s3_url;  // if it is not empty, it takes the place of backup.url
};

// Flags beat variables, which beat server.yaml. Reads the files anew at each call.
Result<Settings> LoadSettings(const SettingsSources& sources);

}  // namespace themis
