// The input as a key. It must be describable, and the values in it must encode in their order.
#include "core/base/text_decoding.h"
#include "core/entity/compare.h"
#include "core/entity/key_schema.h"
#include "tests/fuzz/fuzzer.h"

namespace themis {

void Fuzz(std::string_view input) {
  THEMIS_CHECK(IsUtf8(KeySchema::Describe(input, "c")));
  KeyReader(input).ReadId();

  KeyReader reader(input);
  KeyReader skipper(input);
  Value previous;
  std::string previous_key;
  KeySchema::AppendValue(previous_key, previous);
  while (std::optional<Value> value = reader.ReadValue()) {
    THEMIS_CHECK(skipper.SkipValue() && skipper.rest() == reader.rest());
    std::string key;
    KeySchema::AppendValue(key, *value);
    const int order = Compare(previous, *value);
    THEMIS_CHECK((order < 0) == (previous_key < key) && (order == 0) == (previous_key == key));
    THEMIS_CHECK(order == 0 || !key.starts_with(previous_key));
    const std::optional<Value> again = KeyReader(key).ReadValue();
    THEMIS_CHECK(again && Equal(*again, *value));
    previous = std::move(*value);
    previous_key = std::move(key);
  }
}

}  // namespace themis
