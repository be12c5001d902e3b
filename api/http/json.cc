#include "api/http/json.h"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

namespace themis {
namespace {

// The library copies and prints by recursion, and finds an object's keys by a linear search.
constexpr int kMaxDepth = 100;
constexpr size_t kMaxBytes = 256 << 10;

}  // namespace

Result<Json> ParseJsonObject(const Request& request,
                             std::initializer_list<std::string_view> known_keys) {
  if (request.body.empty()) return Json::object();
  if (request.body.size() > kMaxBytes) {
    return Error(Code::kTooLarge, "the body of this route is limited to {} bytes", kMaxBytes);
  }
  bool too_deep = false;
  Json body;
  try {
    body = Json::parse(request.body, [&](int depth, Json::parse_event_t /*event*/, Json& /*read*/) {
      too_deep = too_deep || depth > kMaxDepth;
      return !too_deep;
    });
  } catch (const Json::exception& error) {
    const std::string_view text = error.what();
    return Error(Code::kInvalidRequest, "the body is not valid JSON: {}",
                 text.substr(text.find("] ") + 2));
  }
  if (too_deep) {
    return Error(Code::kInvalidRequest, "the body is nested more than {} deep", kMaxDepth);
  }
  if (!body.is_object()) return Error(Code::kInvalidRequest, "the body must be a JSON object");
  for (const auto& member : body.items()) {
    if (std::find(known_keys.begin(), known_keys.end(), member.key()) == known_keys.end()) {
      return Error(Code::kInvalidRequest, "unknown key '{}' in the body; the known keys are: {}",
                   member.key(), fmt::join(known_keys, ", "));
    }
  }
  return body;
}

std::string JsonText(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

Response JsonResponse(const Json& value, int status) {
  return Response::Json(JsonText(value), status);
}

}  // namespace themis
