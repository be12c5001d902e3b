#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "api/http/tls_context.h"
#include "api/http/tokens.h"

namespace themis {

// The part of the HTTP server's settings that can be replaced while it runs.
struct HttpPolicy {
  // With none, every client is an administrator, and requests from web pages are refused.
  std::vector<Token> tokens;
  std::vector<std::string> cors_origins;  // such as "https://app.example", or "*"
  TlsContext tls;                         // null for plain HTTP

  size_t max_connections = 0;
  size_t max_body_bytes = 0;      // of one Body::kJson request, both zipped and unzipped
  size_t max_buffered_bytes = 0;  // of all such bodies at one time
  int64_t stall_timeout_ms = 0;   // for a request's head, and for any progress after it
  int64_t idle_timeout_ms = 0;    // between requests
};

}  // namespace themis
