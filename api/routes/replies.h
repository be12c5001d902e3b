// Writes the replies of the routes for documents and queries, straight from the binary form.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "api/http/request.h"
#include "api/http/response.h"
#include "core/query/query.h"

namespace themis {

// One JSON object, written member by member.
class ObjectReply {
 public:
  ObjectReply& Number(std::string_view name, uint64_t number);
  ObjectReply& String(std::string_view name, std::string_view text);
  ObjectReply& Strings(std::string_view name, std::span<const std::string> texts);
  ObjectReply& Values(std::string_view name, std::span<const Value> values);
  ObjectReply& Documents(std::span<const Hit> hits);
  ObjectReply& NextCursor(const std::optional<std::string>& cursor);
  ObjectReply& Plan(const PlanReport& report);

  Response Finish(std::optional<Version> version, int status = 200);

 private:
  std::string& Begin(std::string_view name);

  std::string text_ = "{";
};

Response ValueReply(ValueView value, Version version, int status = 200);
Response NoContentReply(Version version);

// One page of things that have names, as {"LIST":[…],"next_cursor":…}. The route must allow `limit`
// and `cursor`.
Result<Response> NamedListReply(const Request& request, std::string_view list,
                                std::vector<std::string> names, Version version,
                                const std::function<Result<Value>(const std::string&)>& describe);

}  // namespace themis
