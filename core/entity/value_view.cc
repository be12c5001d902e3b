#include "core/entity/value_view.h"

#include <cmath>

namespace themis {

std::string_view DescribeType(Type type) {
  switch (type) {
    case Type::kNull:
      return "null";
    case Type::kFalse:
    case Type::kTrue:
      return "a boolean";
    case Type::kInt:
    case Type::kUint:
    case Type::kDouble:
      return "a number";
    case Type::kString:
      return "a string";
    case Type::kBinary:
      return "a $binary";
    case Type::kArray:
      return "an array";
    case Type::kObject:
      return "an object";
    case Type::kVector:
      return "a $vector";
    case Type::kMissing:
      break;
  }
  return "nothing";
}

double ValueView::AsDouble() const {
  if (type_ == Type::kInt) return static_cast<double>(AsInt());
  if (type_ == Type::kUint) return static_cast<double>(AsUint());
  return std::bit_cast<double>(AsUint());
}

std::optional<int64_t> ValueView::ToInt64() const {
  if (type_ == Type::kInt) return AsInt();
  if (type_ != Type::kDouble) return std::nullopt;
  const double number = AsDouble();
  if (number != std::trunc(number) || number < -0x1p63 || number >= 0x1p63) return std::nullopt;
  return static_cast<int64_t>(number);
}

size_t ValueView::size() const {
  if (type_ == Type::kVector) return payload_.size() / sizeof(float);
  return is_array() || is_object() ? ByteReader(payload_).Varint() : 0;
}

[[gnu::flatten]] ValueView ValueView::Find(std::string_view name) const {
  for (const Field field : fields()) {
    if (field.name == name) return field.value;
  }
  return {};
}

ValueView ValueView::At(size_t index) const {
  for (const ValueView element : elements()) {
    if (index-- == 0) return element;
  }
  return {};
}

}  // namespace themis
