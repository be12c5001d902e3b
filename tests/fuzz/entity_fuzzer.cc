// The input as JSON and as stored bytes. Whatever is accepted must print and parse back.
#include "core/base/text_decoding.h"
#include "core/entity/compare.h"
#include "core/entity/document.h"
#include "core/entity/json.h"
#include "core/entity/key_schema.h"
#include "tests/fuzz/fuzzer.h"

namespace themis {
namespace {

void CheckRoundTrip(const Value& value) {
  THEMIS_CHECK(CheckWellFormed(value, ValueLimits().max_depth));
  const Result<Value> again = ParseJson(ToJson(value));
  THEMIS_CHECK(again && *again == value);

  std::string key;
  KeySchema::AppendValue(key, value, Direction::kDescending);
  const std::optional<Value> from_key = KeyReader(key).ReadValue();
  THEMIS_CHECK(from_key && Equal(*from_key, value));
}

}  // namespace

void Fuzz(std::string_view input) {
  std::string storage;
  const std::string_view text = DecodeText(input, storage).value_or(input);
  if (const Result<Value> value = ParseJson(text)) {
    CheckRoundTrip(*value);
    Ignore(MakeDocument(*value));
  } else {
    THEMIS_CHECK(IsUtf8(value.error().message()));
  }

  // Views stay inside their bytes even where those are malformed.
  const ValueView stored = ValueView::Entity(input);
  const std::string json = ToJson(stored);
  if (CheckWellFormed(stored, ValueLimits().max_depth)) {
    THEMIS_CHECK(Equal(stored, stored));
    const Result<Value> parsed = ParseJson(json);
    THEMIS_CHECK(parsed || parsed.error().code() == Code::kInvalidValue);
  }
}

}  // namespace themis
