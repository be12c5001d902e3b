// A cursor holds the sort values of the last item of a page. So it needs no state on the server,
// survives restarts, and means the same whichever index serves the next page.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/entity/value.h"

namespace themis {

struct Cursor {
  uint32_t list_hash = 0;
  std::string position;       // values as KeySchema encodes them, so positions sort bytewise
  std::vector<Value> values;  // the same, decoded
};

// `list` describes the kind of list and its order.
std::string EncodeCursor(std::string_view list, std::string_view position);
// For a list in the order of names.
std::string CursorAfterName(std::string_view list, std::string_view name);

// Any text is safe. Fails with kInvalidRequest.
Result<Cursor> DecodeCursor(std::string_view text);

// Nothing for empty text. Also refuses a cursor of another list, or with another number of values.
Result<std::optional<Cursor>> OpenCursor(std::string_view text, std::string_view list,
                                         size_t value_count);

}  // namespace themis
