#include "api/http/lists.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <vector>

#include "core/base/coding.h"

namespace themis {
namespace {

// A cursor is the list's name and the last key given, in hexadecimal, which sorts as the keys do.
std::string CursorAt(std::string_view name, std::string_view key) {
  return fmt::format("{}-{}", name, ToHex(key));
}

}  // namespace

Result<size_t> ListLimit(const Request& request) {
  THEMIS_ASSIGN(const int64_t limit,
                request.IntParameter("limit", kDefaultListLimit, 1, kMaxListLimit));
  return static_cast<size_t>(limit);
}

Result<Response> ListResponse(const Request& request, std::string_view name,
                              std::span<const std::string> keys,
                              const std::function<Json(size_t position)>& describe) {
  THEMIS_ASSIGN(const size_t limit, ListLimit(request));
  const std::string_view cursor = request.Parameter("cursor").value_or("");
  const std::string start = CursorAt(name, "");
  if (!cursor.empty() &&
      (!cursor.starts_with(start) ||
       cursor.find_first_not_of("0123456789abcdef", start.size()) != std::string_view::npos)) {
    return Error(Code::kInvalidRequest,
                 "the cursor is not one of this list; pass the next_cursor of its previous page");
  }

  std::vector<size_t> rest;
  for (size_t i = 0; i < keys.size(); ++i) {
    if (cursor.empty() || CursorAt(name, keys[i]) > cursor) rest.push_back(i);
  }
  std::sort(rest.begin(), rest.end(), [&](size_t a, size_t b) { return keys[a] < keys[b]; });

  Json items = Json::array();
  for (size_t i = 0; i < std::min(limit, rest.size()); ++i) items.push_back(describe(rest[i]));
  Json page;
  page[std::string(name)] = std::move(items);
  page["next_cursor"] = rest.size() > limit ? Json(CursorAt(name, keys[rest[limit - 1]])) : Json();
  return JsonResponse(page);
}

}  // namespace themis
