// The status line and headers of a reply, as bytes.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "api/http/response.h"

namespace themis {

// What the connection, not the route, decides about a reply.
struct Framing {
  bool keep_alive = true;
  bool http_1_0 = false;  // it has no chunks, so a stream ends with the connection
  bool gzipped = false;
  std::string_view date;
};

constexpr bool StatusHasBody(int status) { return status != 204 && status != 304; }

// Such as "Sun, 13 Sep 2020 12:26:40 GMT".
std::string HttpDate(int64_t unix_ms);

void AppendResponseHead(const Response& response, const Framing& framing, std::string& out);

}  // namespace themis
