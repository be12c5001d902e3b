#include "core/entity/value.h"

#include <cmath>
#include <limits>

#include "core/base/text_decoding.h"

namespace themis {
namespace {

constexpr uint64_t kMaxInt = std::numeric_limits<int64_t>::max();

Value FixedValue(Type type, uint64_t bits) {
  std::string payload;
  PutFixed(payload, bits);
  return {type, std::move(payload)};
}

[[gnu::flatten]] bool FitsDepth(ValueView value, size_t depth) {
  const auto is_container = [](ValueView each) { return each.is_array() || each.is_object(); };
  if (!is_container(value)) return true;
  if (depth == 0) return false;
  for (const Field field : value.fields()) {
    if (is_container(field.value) && !FitsDepth(field.value, depth - 1)) return false;
  }
  for (const ValueView element : value.elements()) {
    if (is_container(element) && !FitsDepth(element, depth - 1)) return false;
  }
  return true;
}

bool IsWellFormed(ValueView value, size_t depth);

bool MembersAreWellFormed(ValueView container, size_t depth) {
  ByteReader reader(container.payload());
  for (uint64_t left = reader.Varint(); left > 0; --left) {
    if (container.is_object() && !IsUtf8(reader.Sized())) return false;
    if (!IsWellFormed(ValueView::Read(reader), depth)) return false;
  }
  return reader.ok() && reader.done();
}

bool IsWellFormed(ValueView value, size_t depth) {
  const std::string_view payload = value.payload();
  switch (value.type()) {
    case Type::kNull:
    case Type::kFalse:
    case Type::kTrue:
      return payload.empty();
    case Type::kInt:
      return Value::Int(value.AsInt()).view().payload() == payload;
    case Type::kUint:
      return payload.size() == sizeof(uint64_t) && value.AsUint() > kMaxInt;
    case Type::kDouble:
      return payload.size() == sizeof(double) && std::isfinite(value.AsDouble());
    case Type::kString:
      return IsUtf8(payload);
    case Type::kBinary:
      return true;
    case Type::kArray:
    case Type::kObject:
      return depth > 0 && MembersAreWellFormed(value, depth - 1);
    case Type::kVector:
      for (size_t i = 0; i < value.size(); ++i) {
        if (!std::isfinite(value.VectorAt(i))) return false;
      }
      return payload.size() % sizeof(float) == 0;
    default:
      return false;
  }
}

}  // namespace

Value Value::Int(int64_t number) {
  // Zigzag: small negative numbers are short too.
  std::string payload;
  PutVarint(payload, static_cast<uint64_t>(number) << 1 ^ static_cast<uint64_t>(number >> 63));
  return {Type::kInt, std::move(payload)};
}

Value Value::Uint(uint64_t number) {
  return number <= kMaxInt ? Int(static_cast<int64_t>(number)) : FixedValue(Type::kUint, number);
}

Value Value::Double(double number) {
  THEMIS_CHECK(std::isfinite(number));
  return FixedValue(Type::kDouble, std::bit_cast<uint64_t>(number));
}

BaseEntity::BaseEntity(Value object) {
  THEMIS_CHECK(object.view().is_object());
  bytes_ = std::move(object).TakePayload();
}

Error TooLarge(const ValueLimits& limits) {
  return {Code::kTooLarge,
          "the document is over the size limit of {} bytes; split it, or raise the limit",
          limits.max_bytes};
}

Error TooDeep(const ValueLimits& limits) {
  return {Code::kInvalidRequest,
          "objects and arrays go deeper than the nesting limit of {}; flatten them, or raise the "
          "limit",
          limits.max_depth};
}

Status CheckLimits(ValueView value, const ValueLimits& limits) {
  if (value.payload().size() > limits.max_bytes) return TooLarge(limits);
  if (!FitsDepth(value, limits.max_depth)) return TooDeep(limits);
  return {};
}

Status CheckWellFormed(ValueView value, size_t max_depth) {
  if (IsWellFormed(value, max_depth)) return {};
  return Error(Code::kCorruption, "the bytes are not a well-formed value");
}

}  // namespace themis
