// The list convention: `limit` and `cursor` in, `next_cursor` out.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "api/http/json.h"
#include "api/http/request.h"
#include "api/http/response.h"
#include "core/base/result.h"

namespace themis {

inline constexpr size_t kDefaultListLimit = 100;
inline constexpr size_t kMaxListLimit = 10'000;

// The `limit` parameter.
Result<size_t> ListLimit(const Request& request);

// One page of a list that is held in memory, as {"NAME":[…],"next_cursor":…}. Each item has a
// distinct key, in any order, and the list is in bytewise key order. `describe` gets the position
// in `keys` of each item on the page. The route must allow `limit` and `cursor`.
Result<Response> ListResponse(const Request& request, std::string_view name,
                              std::span<const std::string> keys,
                              const std::function<Json(size_t position)>& describe);

}  // namespace themis
