#pragma once

#include <optional>
#include <string_view>

#include "api/http/request.h"
#include "core/base/result.h"
#include "core/database/write.h"

namespace themis {

// Decimal digits and nothing else.
std::optional<Version> ParseVersion(std::string_view text);

// Each takes `*`, or entity tags joined by commas. A version may also come without its quotes.
Result<std::optional<VersionSet>> IfMatch(const Request& request);
Result<std::optional<VersionSet>> IfNoneMatch(const Request& request);

}  // namespace themis
