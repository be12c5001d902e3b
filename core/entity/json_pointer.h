// JSON pointers (RFC 6901), such as "/items/0/a~1b".
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"

namespace themis {

// The unescaped tokens; none for "", the whole value. Fails with kInvalidRequest.
Result<std::vector<std::string>> ParseJsonPointer(std::string_view pointer);

// A slash, then the token escaped.
std::string PointerStep(std::string_view token);

}  // namespace themis
