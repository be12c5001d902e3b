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

enum class ChangeKind : uint8_t;

// The fields of a document after `_created` and `_deleted`, which are times. The second is null
// unless it is soft-deleted.
BaseEntity WithMeta(const Hit& hit);

// One JSON object, written member by member.
class ObjectReply {
 public:
  ObjectReply& Number(std::string_view name, uint64_t number);
  ObjectReply& String(std::string_view name, std::string_view text);
  ObjectReply& Strings(std::string_view name, std::span<const std::string> texts);
  ObjectReply& Values(std::string_view name, std::span<const Value> values);
  ObjectReply& Member(std::string_view name, ValueView value);
  ObjectReply& Flag(std::string_view name) { return Member(name, ValueView::Bool(true)); }
  // Each item is JSON already.
  ObjectReply& Objects(std::string_view name, std::span<const std::string> items);
  ObjectReply& Document(std::string_view name, const std::optional<Hit>& hit, bool meta = false);
  ObjectReply& Documents(std::span<const Hit> hits, bool meta = false);
  // "version" and "time".
  ObjectReply& Commit(Version version);
  // "operation", and a flag if several kinds of change share that.
  ObjectReply& Operation(ChangeKind kind);
  ObjectReply& NextCursor(const std::optional<std::string>& cursor);
  ObjectReply& Plan(const PlanReport& report);

  Response Finish(std::optional<Version> version, int status = 200);
  std::string TakeText() { return std::move(text_ += '}'); }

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
