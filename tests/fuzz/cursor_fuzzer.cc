// The input as a cursor, and as the position inside one, which gets it past the checksum.
#include "core/base/text_decoding.h"
#include "core/entity/json.h"
#include "core/query/cursor.h"
#include "tests/fuzz/fuzzer.h"

namespace themis {

void Fuzz(std::string_view input) {
  Ignore(OpenCursor(input, "list", 1));
  Ignore(DecodeCursor(ToHex(input)));

  std::string text = EncodeCursor("list", input);
  const Result<Cursor> cursor = DecodeCursor(text);
  if (!cursor) return;
  THEMIS_CHECK(cursor->position == input);
  for (const Value& value : cursor->values) THEMIS_CHECK(IsUtf8(ToJson(value)));
  THEMIS_CHECK(OpenCursor(text, "list", cursor->values.size()));
  THEMIS_CHECK(!OpenCursor(text, "another list", cursor->values.size()));
  text.back() = text.back() == '0' ? '1' : '0';
  THEMIS_CHECK(!DecodeCursor(text));
}

}  // namespace themis
