// A document is an id beside an entity. `_id` and `_version` are never among the stored fields.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/entity/value.h"

namespace themis {

inline constexpr std::string_view kIdField = "_id";
// Holds a document's own policy. It is stored and read back like any other field.
inline constexpr std::string_view kRedundancyField = "_redundancy";
inline constexpr size_t kMaxIdBytes = 512;

struct DocumentView {
  std::string_view id;
  ValueView fields;
};

// A document as a client wrote it.
struct Document {
  std::optional<std::string> id;
  BaseEntity fields;
};

// `_id`, `_version`, `_created` and `_deleted`.
bool IsReservedField(std::string_view name);

// An id is UTF-8 of 1 to 512 bytes, but not "." or "..". Otherwise kInvalidRequest.
Status CheckId(std::string_view id);
// A string, or an integer as its digits, checked as above.
Result<std::string> IdFromValue(ValueView value);

// Takes `_id` out of an object and drops `_version`, `_created` and `_deleted`. It refuses other
// types, and anything over the limits.
Result<Document> MakeDocument(Value object, const ValueLimits& limits = {});
// ParseJson, then MakeDocument.
Result<Document> ParseDocument(std::string_view json, const ValueLimits& limits = {});

// {"_id":…,"_version":"…", then the fields}.
void AppendDocumentJson(std::string& out, const DocumentView& document, uint64_t version);

}  // namespace themis
