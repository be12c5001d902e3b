// Names for enums whose values count up from zero.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "core/base/result.h"

namespace themis {

bool EqualsIgnoringCase(std::string_view a, std::string_view b);

// The position of `text` among `names` in any letter case, or kInvalidRequest listing them.
Result<size_t> FindName(std::string_view what, std::span<const std::string_view> names,
                        std::string_view text);

template <typename Enum>
Result<Enum> ParseEnum(std::string_view what, std::span<const std::string_view> names,
                       std::string_view text) {
  THEMIS_ASSIGN(const size_t position, FindName(what, names, text));
  return static_cast<Enum>(position);
}

}  // namespace themis
