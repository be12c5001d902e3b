// The one table of settings. Flags, variables, server.yaml, reloading and GET /admin/config all
// follow from it.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "core/base/result.h"
#include "server/config/settings.h"

namespace themis {

// In the order of LogLevel and Compression.
inline constexpr std::array<std::string_view, 5> kLogLevelNames = {"debug", "info", "warning",
                                                                   "error", "off"};
inline constexpr std::array<std::string_view, 3> kCompressionNames = {"none", "lz4", "zstd"};

struct Setting {
  using Member = std::variant<bool Settings::*, int64_t Settings::*, double Settings::*,
                              std::string Settings::*, std::vector<std::string> Settings::*,
                              std::vector<Token> Settings::*>;

  std::string_view key;  // "name" or "section.name" in server.yaml
  Member member;
  double min = 0;  // of a number
  double max = 0;
  std::span<const std::string_view> choices;    // of a text, if it is limited
  Status (*check)(std::string_view) = nullptr;  // of a text, if it has a syntax
  bool is_path = false;
  bool reloads = false;
  bool in_file = true;

  // "data-dir" gives --data-dir and THEMISDB_DATA_DIR. Empty for a setting with no flag.
  std::string_view flag;
  std::string_view placeholder;
  std::string_view help;
};

std::span<const Setting> SettingsTable();

std::string VariableOfFlag(std::string_view flag);

}  // namespace themis
