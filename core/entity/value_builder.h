#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/entity/value.h"

namespace themis {

// Writes one value in a single pass. Inside an object, Key() comes before each value, and the
// caller keeps the names distinct. Text must be UTF-8 and numbers finite.
//
//   Value user = ValueBuilder().BeginObject().Key("age").Int(30).End().Finish();
class ValueBuilder {
 public:
  ValueBuilder& BeginObject() { return Begin(Type::kObject); }
  ValueBuilder& BeginArray() { return Begin(Type::kArray); }
  ValueBuilder& End();
  ValueBuilder& Key(std::string_view name);

  // Copies any value. A missing one becomes null.
  ValueBuilder& Add(ValueView value);
  ValueBuilder& Null() { return Add(ValueView::Null()); }
  ValueBuilder& Bool(bool value) { return Add(ValueView::Bool(value)); }
  ValueBuilder& Int(int64_t number) { return Add(Value::Int(number)); }
  ValueBuilder& Uint(uint64_t number) { return Add(Value::Uint(number)); }
  ValueBuilder& Double(double number) { return Add(Value::Double(number)); }
  ValueBuilder& String(std::string_view text) { return Add(ValueView::String(text)); }
  ValueBuilder& Binary(std::string_view bytes) { return Add({Type::kBinary, bytes}); }
  ValueBuilder& Vector(std::span<const float> numbers);

  void Reserve(size_t size_bytes) { bytes_.reserve(size_bytes); }
  size_t size_bytes() const { return bytes_.size(); }

  // Everything begun must have ended. The builder can then be used again.
  Value Finish();

 private:
  struct Open {
    size_t start;  // where its length and count go
    size_t count;
  };

  ValueBuilder& Begin(Type type);
  void PutTag(Type type);

  std::string bytes_;
  std::vector<Open> open_;
  Type root_ = Type::kMissing;
};

}  // namespace themis
