#include "core/query/cursor.h"

#include <charconv>
#include <utility>

#include "core/base/coding.h"
#include "core/entity/key_schema.h"

namespace themis {
namespace {

constexpr uint8_t kCursorFormat = 1;

// FNV-1a, which is the same in every build.
uint32_t Hash(std::string_view text) {
  uint32_t hash = 2'166'136'261;
  for (const char byte : text) hash = (hash ^ static_cast<uint8_t>(byte)) * 16'777'619;
  return hash;
}

std::optional<std::string> FromHex(std::string_view text) {
  if (text.size() % 2 != 0) return std::nullopt;
  std::string bytes;
  for (size_t i = 0; i < text.size(); i += 2) {
    const char* end = text.data() + i + 2;
    uint8_t byte = 0;
    if (std::from_chars(text.data() + i, end, byte, 16).ptr != end) return std::nullopt;
    bytes.push_back(static_cast<char>(byte));
  }
  return bytes;
}

Error Malformed() {
  return Error(Code::kInvalidRequest,
               "the cursor is malformed; pass the 'next_cursor' of the previous page unchanged");
}

}  // namespace

std::string EncodeCursor(std::string_view list, std::string_view position) {
  std::string bytes;
  PutFixed(bytes, kCursorFormat);
  PutFixed(bytes, Hash(list));
  PutFixed(bytes, Hash(position));
  return ToHex(bytes.append(position));
}

std::string CursorAfterName(std::string_view list, std::string_view name) {
  std::string position;
  KeySchema::AppendValue(position, ValueView::String(name));
  return EncodeCursor(list, position);
}

Result<Cursor> DecodeCursor(std::string_view text) {
  const std::optional<std::string> bytes = FromHex(text);
  if (!bytes) return Malformed();
  ByteReader reader(*bytes);
  if (reader.Fixed<uint8_t>() != kCursorFormat) return Malformed();
  Cursor cursor;
  cursor.list_hash = reader.Fixed<uint32_t>();
  const auto position_hash = reader.Fixed<uint32_t>();
  cursor.position = reader.rest();
  for (KeyReader parts(cursor.position); !parts.rest().empty();) {
    std::optional<Value> value = parts.ReadValue();
    if (!value) return Malformed();
    cursor.values.push_back(std::move(*value));
  }
  if (!reader.ok() || position_hash != Hash(cursor.position)) return Malformed();
  return cursor;
}

Result<std::optional<Cursor>> OpenCursor(std::string_view text, std::string_view list,
                                         size_t value_count) {
  if (text.empty()) return std::nullopt;
  THEMIS_ASSIGN(Cursor cursor, DecodeCursor(text));
  if (cursor.list_hash != Hash(list) || cursor.values.size() != value_count) {
    return Error(Code::kInvalidRequest,
                 "the cursor belongs to another list or order; keep the request the same from page "
                 "to page, or start again without a cursor");
  }
  return cursor;
}

}  // namespace themis
