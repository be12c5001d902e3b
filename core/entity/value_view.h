// Reads the binary form in place (docs/entity-format.md): no allocation and no full decode. A view
// borrows its bytes. It never reads outside them; malformed bytes end an iteration early.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "core/base/coding.h"

namespace themis {

// The values are the stored tags, except kMissing, which is never stored.
enum class Type : uint8_t {
  kNull = 0x00,
  kFalse = 0x01,
  kTrue = 0x02,
  kInt = 0x11,
  kUint = 0x12,  // only above the range of kInt
  kDouble = 0x21,
  kString = 0x30,
  kBinary = 0x40,
  kArray = 0x50,
  kObject = 0x60,
  kVector = 0x70,
  kMissing = 0xff,
};

// For messages: "a string", "an array", "null".
std::string_view DescribeType(Type type);

struct Field;
template <typename Item>
class Members;

class ValueView {
 public:
  // The missing value: what a look-up gives for a field that is not there.
  ValueView() = default;
  ValueView(Type type, std::string_view payload) : payload_(payload), type_(type) {}

  static ValueView Null() { return {Type::kNull, {}}; }
  static ValueView Bool(bool value) { return {value ? Type::kTrue : Type::kFalse, {}}; }
  static ValueView String(std::string_view text) { return {Type::kString, text}; }
  // The object whose bytes came from BaseEntity::bytes().
  static ValueView Entity(std::string_view bytes) { return {Type::kObject, bytes}; }
  // Takes one tagged value off the reader. Missing, with the reader failed, if there is none.
  static ValueView Read(ByteReader& reader);

  Type type() const { return type_; }
  // The bytes without tag and length.
  std::string_view payload() const { return payload_; }

  bool missing() const { return type_ == Type::kMissing; }
  bool is_null() const { return type_ == Type::kNull; }
  bool is_bool() const { return type_ == Type::kFalse || type_ == Type::kTrue; }
  bool is_integer() const { return type_ == Type::kInt || type_ == Type::kUint; }
  bool is_number() const { return is_integer() || type_ == Type::kDouble; }
  bool is_string() const { return type_ == Type::kString; }
  bool is_array() const { return type_ == Type::kArray; }
  bool is_object() const { return type_ == Type::kObject; }

  // Each is for the type that it names.
  bool AsBool() const { return type_ == Type::kTrue; }
  int64_t AsInt() const {
    const uint64_t zigzag = ByteReader(payload_).Varint();
    return static_cast<int64_t>((zigzag >> 1) ^ (0 - (zigzag & 1)));
  }
  uint64_t AsUint() const { return ByteReader(payload_).Fixed<uint64_t>(); }
  std::string_view AsString() const { return payload_; }  // also the bytes of a binary
  float VectorAt(size_t index) const {
    return std::bit_cast<float>(LoadFixed<uint32_t>(&payload_[index * sizeof(float)]));
  }
  // Any number, rounded if it is a large integer.
  double AsDouble() const;
  // Any number that is whole and in range, such as 7 or 7.0. Nothing for other values.
  std::optional<int64_t> ToInt64() const;

  // How many fields, elements or dimensions there are. Zero for other types.
  size_t size() const;
  // Missing if this is not an object, or an array, or has no such member. Both take linear time.
  ValueView Find(std::string_view name) const;
  ValueView At(size_t index) const;
  // For range loops, in the order written. Empty for other types.
  Members<Field> fields() const;
  Members<ValueView> elements() const;

 private:
  std::string_view payload_;
  Type type_ = Type::kMissing;
};

struct Field {
  std::string_view name;
  ValueView value;
};

// A single pass over the members of an object or array. It is its own iterator.
template <typename Item>
class Members {
 public:
  struct End {};

  explicit Members(std::string_view payload) : reader_(payload) {
    reader_.Varint();  // the count
    ++*this;
  }

  Members begin() const { return *this; }
  End end() const { return {}; }
  bool done() const { return !reader_.ok(); }
  bool operator==(End /*end*/) const { return done(); }
  Item operator*() const { return item_; }
  Members& operator++() {
    Load(item_);
    return *this;
  }

 private:
  void Load(ValueView& element) { element = ValueView::Read(reader_); }
  void Load(Field& field) {
    field.name = reader_.Sized();
    field.value = ValueView::Read(reader_);
  }

  ByteReader reader_;
  Item item_;
};

inline ValueView ValueView::Read(ByteReader& reader) {
  const auto type = static_cast<Type>(reader.Fixed<uint8_t>());
  std::string_view payload;
  switch (type) {
    case Type::kNull:
    case Type::kFalse:
    case Type::kTrue:
      break;
    case Type::kInt:
      payload = reader.rest();
      reader.Varint();
      payload.remove_suffix(reader.rest().size());
      break;
    case Type::kUint:
    case Type::kDouble:
      payload = reader.Bytes(sizeof(uint64_t));
      break;
    case Type::kString:
    case Type::kBinary:
    case Type::kArray:
    case Type::kObject:
    case Type::kVector:
      payload = reader.Sized();
      break;
    default:
      reader.Fail();
  }
  return reader.ok() ? ValueView(type, payload) : ValueView();
}

inline Members<Field> ValueView::fields() const {
  return Members<Field>(is_object() ? payload_ : std::string_view());
}

inline Members<ValueView> ValueView::elements() const {
  return Members<ValueView>(is_array() ? payload_ : std::string_view());
}

}  // namespace themis
