// Calls a running server, with libcurl.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/entity/value.h"

namespace themis {

struct Endpoint {
  std::string url = "http://127.0.0.1:8765";
  std::string token;
  std::string ca_file;  // in place of the system's authorities
};

using QueryParameterMap = std::map<std::string, std::string>;

struct HttpCall {
  std::string path;  // already escaped
  QueryParameterMap parameters;

  // Makes the call a POST. It fills the buffer, and gives 0 at the end.
  std::function<Result<size_t>(std::span<char>)> upload;
  bool upload_is_gzip = false;
  // Takes the body of a successful reply.
  std::function<Status(std::string_view)> download;
};

// Succeeds only if a 2xx reply arrived whole. The error for any other reply is its `detail`, with
// the fact "imported" if it has that.
Status Call(const Endpoint& endpoint, const HttpCall& call);

// The same, for a reply that is one JSON object.
Result<Value> CallForJson(const Endpoint& endpoint, HttpCall call);

// "/api/v1/collections/NAME", escaped.
std::string CollectionPath(std::string_view collection);

}  // namespace themis
