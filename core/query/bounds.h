// Which values of one field a filter leaves possible. Pure functions.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/filter/filter.h"

namespace themis {

// Conditions that must all hold.
using Conditions = std::vector<const Filter*>;

Conditions ConditionsOf(const Filter& filter);

// Encoded values from `begin` up to but not including `end`.
struct Interval {
  std::string begin;
  std::string end;
  bool point = false;  // `begin` is one whole value, and no other is inside
};

// Every document that matches has a value in one of the intervals.
struct FieldBounds {
  bool AllPoints() const;
  bool Contains(const FieldBounds& other) const;
  bool ContainsNull() const;

  std::vector<Interval> intervals;  // sorted and disjoint
  bool exact = false;               // and every document with such a value matches
};

enum class FieldKind : uint8_t {
  kScalar,  // no document has an array there
  kArray,   // some may, so that two conditions can be met by two elements
  kId,      // the id in a document's key, which is plain bytes
};

// Nothing if the filter does not narrow the field.
std::optional<FieldBounds> BoundsOf(const Filter& filter, std::string_view path, FieldKind kind);
std::optional<FieldBounds> BoundsOf(const Conditions& conditions, std::string_view path,
                                    FieldKind kind);

// True only if every document that meets the conditions matches `filter`. It may miss some cases.
bool Implies(const Conditions& conditions, const Filter& filter);

}  // namespace themis
