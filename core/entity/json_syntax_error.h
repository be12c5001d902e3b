#pragma once

#include <string_view>

#include "core/base/result.h"
#include "core/entity/value.h"

namespace themis {

// Says where and why a text is not JSON, with the facts "line", "column" and "cause". simdjson
// knows only that it is not, so this reads the text again. `otherwise` is the cause if none shows.
Error ExplainJsonSyntaxError(std::string_view text, const ValueLimits& limits,
                             std::string_view otherwise);

}  // namespace themis
