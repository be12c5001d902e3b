// A request as a route sees it: authorised, decoded, and with only known parameters.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "api/http/access.h"
#include "core/base/result.h"

namespace themis {

enum class Method : uint8_t { kGet, kHead, kPost, kPut, kPatch, kDelete, kOptions, kOther };

std::string_view MethodName(Method method);

// The body of a Body::kStreamed route, already unzipped.
class BodyReader {
 public:
  virtual ~BodyReader() = default;

  // Waits for at least one byte, and gives 0 only after the whole body. A body that is cut short,
  // stalls or is badly compressed gives an error.
  virtual Result<size_t> Read(std::span<char> buffer) = 0;
};

// Names with values, in the order sent.
using Fields = std::vector<std::pair<std::string_view, std::string_view>>;

// It and every view in it last until the handler has returned and the reply is given.
struct Request {
  // The percent-decoded segment for `{name}` in the route's pattern.
  std::string_view Segment(std::string_view name) const;
  std::string_view collection() const { return Segment("collection"); }

  // A decoded query parameter. None is ever repeated.
  std::optional<std::string_view> Parameter(std::string_view name) const;
  // These fail with kInvalidRequest that names the parameter. A bare `?name` is true.
  Result<bool> BoolParameter(std::string_view name, bool fallback) const;
  Result<int64_t> IntParameter(std::string_view name, int64_t fallback, int64_t min,
                               int64_t max) const;

  // Takes the name in any letter case. Repeated headers are joined with commas.
  std::optional<std::string_view> Header(std::string_view name) const;

  Method method = Method::kGet;
  std::string_view target;  // path and query, as sent
  Fields segments;
  Fields parameters;
  Fields headers;

  // For Body::kJson: whole, unzipped, with no byte-order mark, and converted if it was UTF-16.
  std::string_view body;
  // For Body::kStreamed.
  BodyReader* body_reader = nullptr;

  const Access* access = nullptr;  // never null in a handler
  // False on a network thread, where a handler must not wait: it returns kWouldBlock instead.
  bool may_block = false;
  // Is triggered when the client leaves while the handler works on a pool or replies later.
  std::stop_token stop;
};

}  // namespace themis
