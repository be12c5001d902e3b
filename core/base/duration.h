#pragma once

#include <cstdint>
#include <string_view>

#include "core/base/result.h"

namespace themis {

// The milliseconds in a length of time such as "30d", "1.5h" or "1h30m". The units are ms, s, m,
// h, d, w and y (365 days). Fails with kInvalidRequest unless that is a whole number from 1 ms to
// 1,000 years; the message starts with the text, so put its name before it with Within().
Result<int64_t> ParseDurationMs(std::string_view text);

}  // namespace themis
