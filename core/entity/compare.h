// MongoDB's order of values. Numbers compare exactly whatever their types, and text bytewise.
#pragma once

#include <cstdint>

#include "core/entity/value_view.h"

namespace themis {

// Values of different ranks sort in this order, and never satisfy $lt or $gt against each other.
enum class Rank : uint8_t {
  kMissing,
  kNull,
  kNumber,
  kString,
  kObject,
  kArray,
  kBinary,
  kVector,
  kBool,
};

Rank RankOf(ValueView value);

// Any number, in a type that holds every 64-bit integer and every double exactly.
long double ExactNumber(ValueView number);

// True of most numbers, and quicker to work with than ExactNumber().
inline bool IsExactAsDouble(ValueView value) {
  constexpr size_t kMostBytes = 7;  // of seven bits each
  return value.type() == Type::kDouble ||
         (value.type() == Type::kInt && value.payload().size() <= kMostBytes);
}

// Negative, zero or positive. The order of an object's fields counts.
int Compare(ValueView a, ValueView b);

inline bool Equal(ValueView a, ValueView b) { return Compare(a, b) == 0; }

struct ValueLess {
  bool operator()(ValueView a, ValueView b) const { return Compare(a, b) < 0; }
};

// JSON's own order, for JSON Patch and JSON Schema: the order of fields does not count.
int CompareIgnoringFieldOrder(ValueView a, ValueView b);

struct JsonLess {
  bool operator()(ValueView a, ValueView b) const { return CompareIgnoringFieldOrder(a, b) < 0; }
};

}  // namespace themis
