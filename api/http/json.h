// JSON for the control plane. Documents never pass through here.
#pragma once

#include <initializer_list>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

#include "api/http/request.h"
#include "api/http/response.h"
#include "core/base/result.h"

namespace themis {

using Json = nlohmann::ordered_json;

// The body as an object; an empty body is `{}`. Malformed or over-deep JSON, or a key that is not
// in `known_keys`, is kInvalidRequest.
Result<Json> ParseJsonObject(const Request& request,
                             std::initializer_list<std::string_view> known_keys);

// Bytes that are not UTF-8 become U+FFFD.
std::string JsonText(const Json& value);
Response JsonResponse(const Json& value, int status = 200);

// The body of ProblemResponse().
Json ProblemJson(const Error& error);

}  // namespace themis
