// HTTP/1.1 framing, by Beast's parser. It does no I/O.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "api/http/request.h"
#include "core/base/result.h"

namespace themis {

inline constexpr size_t kMaxHeadBytes = 64 << 10;

// Reads one request after another into buffers that it reuses. The Parse methods give how many
// bytes they took, and want the rest again with more after it. A head past the limits is kTooLarge;
// other failures are kInvalidRequest.
class RequestParser {
 public:
  RequestParser();
  ~RequestParser();

  // Begins a request, and ends the life of the views in the last one.
  void Reset();

  // Once the head is whole, sets the request's method, target and headers.
  Result<size_t> ParseHead(std::string_view input, Request& request);
  // Appends to `body`, without chunk framing.
  Result<size_t> ParseBody(std::string_view input, std::string& body);

  bool head_done() const;
  bool done() const;

  // These need the head.
  bool keep_alive() const;
  bool is_http_1_0() const;
  std::optional<uint64_t> content_length() const;

 private:
  class Reader;
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace themis
