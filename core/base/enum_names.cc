#include "core/base/enum_names.h"

#include <fmt/format.h>

#include <algorithm>

namespace themis {

bool EqualsIgnoringCase(std::string_view a, std::string_view b) {
  const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
  return std::ranges::equal(a, b, {}, lower, lower);
}

Result<size_t> FindName(std::string_view what, std::span<const std::string_view> names,
                        std::string_view text) {
  for (size_t i = 0; i < names.size(); ++i) {
    if (EqualsIgnoringCase(names[i], text)) return i;
  }
  return Error(Code::kInvalidRequest, "{} cannot be '{}'; use one of {}", what, text,
               fmt::join(names, ", "));
}

}  // namespace themis
