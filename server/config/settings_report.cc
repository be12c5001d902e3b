#include "server/config/settings_report.h"

#include <cmath>
#include <nlohmann/json.hpp>

#include "server/config/settings_table.h"

namespace themis {
namespace {

template <typename T>
Json Shown(const T& value) {
  return value;
}

Json Shown(double number) {
  return number == std::trunc(number) ? Json(static_cast<int64_t>(number)) : Json(number);
}

Json Shown(const std::string& text) { return text.empty() ? Json() : Json(text); }

Json Shown(const std::vector<Token>& tokens) {
  Json list = Json::array();
  for (const Token& token : tokens) {
    const Access& access = token.access;
    list.push_back({{"name", access.name},
                    {"role", RoleName(access.role)},
                    {"collections", access.collections ? Json(*access.collections) : Json()}});
  }
  return list;
}

}  // namespace

Json SettingsJson(const Settings& settings) {
  Json shown;
  for (const Setting& setting : SettingsTable()) {
    const size_t dot = setting.key.find('.');
    Json& top = shown[std::string(setting.key.substr(0, dot))];
    Json& place = dot == std::string::npos ? top : top[std::string(setting.key.substr(dot + 1))];
    place = std::visit([&](auto member) { return Shown(settings.*member); }, setting.member);
  }
  return shown;
}

ReloadReport KeepFixedSettings(const Settings& current, Settings& next) {
  ReloadReport report;
  for (const Setting& setting : SettingsTable()) {
    const auto compare = [&](auto member) {
      if (current.*member == next.*member) return;
      (setting.reloads ? report.changed : report.needs_restart).emplace_back(setting.key);
      if (!setting.reloads) next.*member = current.*member;
    };
    std::visit(compare, setting.member);
  }
  return report;
}

}  // namespace themis
