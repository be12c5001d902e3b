// Base64 with the standard alphabet (RFC 4648, section 4).
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace themis {

void AppendBase64(std::string& out, std::string_view bytes);

// The padding is optional. Nothing if the text has any other fault.
std::optional<std::string> DecodeBase64(std::string_view text);

}  // namespace themis
