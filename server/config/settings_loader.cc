#include "server/config/settings_loader.h"

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "server/config/scalars.h"
#include "server/config/settings_backup.h"
#include "server/config/settings_table.h"
#include "server/config/token_settings.h"
#include "server/config/yaml_node.h"

namespace themis {
namespace {

using Texts = std::vector<std::string>;

template <typename T>
T* MemberOf(const Setting& setting, Settings& settings) {
  const auto* member = std::get_if<T Settings::*>(&setting.member);
  return member != nullptr ? &(settings.**member) : nullptr;
}

// Sets a single value, or appends to a list.
Status Assign(const Setting& setting, const std::string& text, Settings& settings) {
  if (auto* flag = MemberOf<bool>(setting, settings)) {
    THEMIS_ASSIGN(*flag, ParseBoolSetting(text));
  } else if (auto* count = MemberOf<int64_t>(setting, settings)) {
    THEMIS_ASSIGN(*count, ParseIntSetting(text, static_cast<int64_t>(setting.min),
                                          static_cast<int64_t>(setting.max)));
  } else if (auto* number = MemberOf<double>(setting, settings)) {
    THEMIS_ASSIGN(*number, ParseNumberSetting(text, setting.min, setting.max));
  } else if (text.empty()) {
    return Error(Code::kInvalidRequest, "must not be empty");
  } else if (auto* list = MemberOf<Texts>(setting, settings)) {
    if (setting.check != nullptr) THEMIS_TRY(setting.check(text));
    list->push_back(text);
  } else if (setting.choices.empty()) {
    if (setting.check != nullptr) THEMIS_TRY(setting.check(text));
    *MemberOf<std::string>(setting, settings) = text;
  } else {
    THEMIS_ASSIGN(const size_t choice, FindName("the value", setting.choices, text));
    *MemberOf<std::string>(setting, settings) = setting.choices[choice];
  }
  return {};
}

Status ReadValue(const Setting& setting, const YamlNode& node, const Environment& environment,
                 Settings& settings) {
  if (auto* tokens = MemberOf<std::vector<Token>>(setting, settings)) {
    THEMIS_ASSIGN(*tokens, ReadTokens(node, environment));
    return {};
  }
  std::span<const YamlNode> items(&node, 1);
  if (MemberOf<Texts>(setting, settings) != nullptr) {
    THEMIS_ASSIGN(items, node.Items());
  }
  for (const YamlNode& item : items) {
    THEMIS_ASSIGN(const std::string text, setting.is_path ? item.AsPath() : item.AsText());
    THEMIS_TRY(item.Locate(Assign(setting, text, settings)));
  }
  return {};
}

Status ReadSection(const YamlNode& section, const Environment& environment, Settings& settings) {
  const std::string prefix = section.path().empty() ? "" : section.path() + ".";
  std::vector<std::string_view> known;
  for (const Setting& setting : SettingsTable()) {
    if (!setting.in_file || !setting.key.starts_with(prefix)) continue;
    const std::string_view rest = setting.key.substr(prefix.size());
    known.push_back(rest.substr(0, rest.find('.')));
  }
  THEMIS_TRY(section.CheckKeys(known));
  THEMIS_ASSIGN(const std::span<const YamlNode> members, section.Members());
  for (const YamlNode& member : members) {
    const std::span<const Setting> table = SettingsTable();
    const auto setting = std::find_if(
        table.begin(), table.end(), [&](const Setting& each) { return each.key == member.path(); });
    THEMIS_TRY(setting != table.end() ? ReadValue(*setting, member, environment, settings)
                                      : ReadSection(member, environment, settings));
  }
  return {};
}

// A browser sends exactly scheme://host[:port], so anything else would never match.
bool IsOrigin(std::string_view text) {
  const size_t scheme_end = text.find("://");
  return scheme_end != std::string_view::npos &&
         text.find_first_of("/* ", scheme_end + 3) == std::string_view::npos;
}

Status CheckFileSettings(const YamlNode& root, const Settings& settings) {
  if (settings.tls_certificate_file.empty() != settings.tls_key_file.empty()) {
    return root.Find("tls")->Fail("needs both certificate_file and key_file");
  }
  if (settings.etcd_certificate_file.empty() != settings.etcd_key_file.empty()) {
    return root.Find("cluster")->Fail("needs both etcd_certificate_file and etcd_key_file");
  }
  if (settings.etcd_user.empty() != settings.etcd_password_file.empty()) {
    return root.Find("cluster")->Fail("needs both etcd_user and etcd_password_file");
  }
  for (const std::string& origin : settings.cors_origins) {
    const YamlNode& origins = *root.Find("cors")->Find("origins");
    if (origin == "*" && settings.tokens.empty()) {
      return origins.Fail("'*' would let every web page use a server that has no token; add one");
    }
    if (origin != "*" && !IsOrigin(origin)) {
      return origins.Fail(
          fmt::format("'{}' is not an origin; write it as https://host[:port]", origin));
    }
  }
  return {};
}

// A flag's values, or else its variable's.
struct Override {
  std::string source;
  Texts values;
};

Override FindOverride(const SettingsSources& sources, std::string_view flag, bool is_list) {
  const auto given = sources.flags.find(flag);
  if (given != sources.flags.end() && !given->second.empty()) {
    return {fmt::format("--{}", flag), given->second};
  }
  Override found = {.source = VariableOfFlag(flag)};
  const std::string value = sources.environment(found.source);
  for (size_t start = 0; start < value.size(); start += found.values.back().size() + 1) {
    const size_t end = is_list ? value.find_first_of(":,", start) : std::string::npos;
    found.values.push_back(value.substr(start, end - start));
  }
  return found;
}

Status ApplyOverrides(const SettingsSources& sources, Settings& settings) {
  for (const Setting& setting : SettingsTable()) {
    if (setting.flag.empty()) continue;
    Texts* list = MemberOf<Texts>(setting, settings);
    const Override found = FindOverride(sources, setting.flag, list != nullptr);
    if (list != nullptr && !found.values.empty()) list->clear();
    for (const std::string& value : found.values) {
      const Status assigned = Assign(setting, value, settings);
      if (!assigned) return assigned.error().Within(found.source);
    }
  }
  return {};
}

Result<YamlNode> LoadServerFile(const SettingsSources& sources, Settings& settings) {
  const Override config = FindOverride(sources, "config", false);
  if (config.values.empty()) return YamlNode();
  settings.config_dir = config.values.back();
  std::error_code ignored;
  if (!std::filesystem::is_directory(settings.config_dir, ignored)) {
    return Error(Code::kInvalidRequest,
                 "{}: '{}' is not a folder; name the folder that holds server.yaml", config.source,
                 settings.config_dir);
  }
  return YamlNode::Load(std::filesystem::path(settings.config_dir) / "server.yaml");
}

}  // namespace

std::string ProcessVariable(const std::string& name) {
  const char* value = std::getenv(name.c_str());
  return value != nullptr ? value : "";
}

Result<Settings> LoadSettings(const SettingsSources& sources) {
  Settings settings;
  THEMIS_ASSIGN(const YamlNode root, LoadServerFile(sources, settings));
  THEMIS_TRY(ReadSection(root, sources.environment, settings));
  THEMIS_TRY(AddEnvironmentToken(sources.environment, settings.tokens));
  THEMIS_TRY(CheckFileSettings(root, settings));
  THEMIS_TRY(ApplyOverrides(sources, settings));
  const bool has_flag = !FindOverride(sources, "backup-dir", false).values.empty();
  THEMIS_TRY(SettleBackupPlace(root.Find("backup"), has_flag, sources.s3_url, settings));
  return settings;
}

}  // namespace themis
