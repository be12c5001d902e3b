// Values that own their bytes. Each converts to a view, which lasts until it is moved or changed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "core/base/result.h"
#include "core/entity/value_view.h"

namespace themis {

class Value {
 public:
  // The missing value.
  Value() = default;
  explicit Value(ValueView view) : payload_(view.payload()), type_(view.type()) {}
  Value(Type type, std::string payload) : payload_(std::move(payload)), type_(type) {}

  static Value Int(int64_t number);
  static Value Uint(uint64_t number);
  // The number must be finite.
  static Value Double(double number);
  static Value String(std::string_view text) { return Value(ValueView::String(text)); }

  ValueView view() const { return {type_, payload_}; }
  operator ValueView() const { return view(); }  // NOLINT(google-explicit-constructor)
  std::string TakePayload() && { return std::move(payload_); }

  // The same bytes, so 7 differs from 7.0. Compare() gives the order that queries use.
  bool operator==(const Value&) const = default;

 private:
  std::string payload_;
  Type type_ = Type::kMissing;
};

// The fields of a document, as they are stored. The record around them holds the format version.
class BaseEntity {
 public:
  // No fields.
  BaseEntity() : bytes_(1, '\0') {}
  // The value must be an object.
  explicit BaseEntity(Value object);

  const std::string& bytes() const { return bytes_; }
  ValueView view() const { return ValueView::Entity(bytes_); }
  operator ValueView() const { return view(); }  // NOLINT(google-explicit-constructor)

  bool operator==(const BaseEntity&) const = default;

 private:
  std::string bytes_;
};

struct ValueLimits {
  size_t max_bytes = size_t{16} << 20;
  size_t max_depth = 100;  // {"a":[1]} has depth 2
};

Error TooLarge(const ValueLimits& limits);  // kTooLarge
Error TooDeep(const ValueLimits& limits);   // kInvalidRequest

// One of those if a well-formed value is too big or too deep.
Status CheckLimits(ValueView value, const ValueLimits& limits);

// kCorruption unless bytes from outside are a well-formed value of at most this depth, with true
// counts, finite numbers and UTF-8 text.
Status CheckWellFormed(ValueView value, size_t max_depth);

}  // namespace themis
