// Settings as text, whether from a flag, a variable or a file. Failures are kInvalidRequest, worded
// to follow the setting's name.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/base/result.h"

namespace themis {

// Takes true, yes, on and 1, and their opposites, in any letter case.
Result<bool> ParseBoolSetting(std::string_view text);
Result<int64_t> ParseIntSetting(std::string_view text, int64_t min, int64_t max);
Result<double> ParseNumberSetting(std::string_view text, double min, double max);

// The candidate that takes the fewest edits to reach. There must be at least one.
std::string_view NearestName(std::string_view name, std::span<const std::string_view> candidates);

// A small text file as UTF-8, whatever byte-order mark or Unicode encoding it was saved with.
// Nothing if it does not exist.
Result<std::optional<std::string>> ReadTextFile(const std::string& path);

}  // namespace themis
