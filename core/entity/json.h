// JSON in and out. {"$binary":"base64"} stands for bytes and {"$vector":[…]} for float32s.
// Safe on any thread.
#pragma once

#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/entity/value.h"

namespace themis {

// Reads UTF-8 text that holds one JSON value. Of duplicate keys the last value wins, in the place
// of the first. Fails with kInvalidRequest (naming line and column, or too deep), kTooLarge (the
// text is over max_bytes) or kInvalidValue (a bad $binary or $vector).
Result<Value> ParseJson(std::string_view text, const ValueLimits& limits = {});

// Compact JSON that parses back to the same bytes: a whole double keeps its ".0". A missing value
// prints as null.
void AppendJson(std::string& out, ValueView value);
std::string ToJson(ValueView value);

// UTF-8 text, quoted and escaped.
void AppendJsonString(std::string& out, std::string_view text);

// For messages: the JSON of a value, cut short if it is long.
std::string Excerpt(ValueView value);
// The same for any bytes, as a quoted string.
std::string Excerpt(std::string_view text);

}  // namespace themis
