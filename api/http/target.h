// The path and query of a request line.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "api/http/request.h"
#include "core/base/result.h"

namespace themis {

// Reused from request to request, so that it stops allocating. It takes characters that a strict
// URL parser would refuse, because people type `?where=age>30` into curl.
class RequestTarget {
 public:
  // The views that it gives last as long as `text` and until the next call.
  Status Parse(std::string_view text, Fields& parameters);

  // Decoded after splitting, so %2F stays inside its segment.
  std::span<const std::string_view> path() const { return path_; }

 private:
  Result<std::string_view> Decode(std::string_view text, bool plus_is_space);
  Status ParseQuery(std::string_view query, Fields& parameters);

  std::vector<std::string_view> path_;
  std::string decoded_;
};

}  // namespace themis
