// The tree that both filter languages parse into (docs/filters.md). A planner may read and copy
// it freely. Thread-safe once built.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/entity/document.h"
#include "core/entity/field_path.h"
#include "core/entity/value.h"
#include "core/filter/geo/region.h"
#include "core/filter/pattern.h"

namespace themis {

// $ne, $nin, $nor and a false $exists parse as kNot, and $all as kAnd.
enum class Op : uint8_t {
  // Of `children`. None has a child of its own kind, or exactly one child, except kNot.
  kAnd,  // with no children it matches everything
  kOr,   // with no children it matches nothing
  kNot,
  // Of the values at `path`, or their elements. Ranges match only within the operand's Rank. An
  // absent field equals null. On `_id`, integer operands have become their digits.
  kEq,
  kLt,
  kLte,
  kGt,
  kGte,
  kIn,    // `operands`, sorted and distinct
  kType,  // `operands` holds each Type as an integer
  kMod,   // `operands` holds the divisor and the remainder
  kRegex,
  kContains,
  kStartsWith,
  kEndsWith,
  kGeoWithin,  // `region` is `operand`, parsed
  // Of the values at `path` as a whole.
  kExists,
  kTruthy,  // a bare field in an expression: not absent, null, false, 0 or ""
  kSize,
  kElemMatch,  // the one child's paths start at an element; an empty path is the element itself
};

struct Filter {
  Op op = Op::kAnd;
  FieldPath path;
  Value operand;
  std::vector<Value> operands;
  std::optional<Pattern> pattern;
  std::optional<GeoRegion> region;
  std::vector<Filter> children;

  // These flatten nested nodes and drop double negation.
  static Filter And(std::vector<Filter> filters);
  static Filter Or(std::vector<Filter> filters);
  static Filter Not(Filter filter);

  bool MatchesEverything() const { return op == Op::kAnd && children.empty(); }
  bool Matches(const DocumentView& document) const;
  // Whether this top-level field has a part in that.
  bool Reads(std::string_view field) const;
  // For a node with a path: whether one value passes, taken as it is and not as its elements.
  bool Accepts(ValueView value) const;

  bool operator==(const Filter&) const = default;
};

struct FilterLimits {
  size_t max_terms = 10'000;  // conditions, and the entries of their lists
  size_t max_depth = 100;
  bool allows_slow = true;  // patterns and regions, which can take long to prepare or to apply
};

// MongoDB's form: {"age":{"$gte":18}}. Both parsers fail with kInvalidRequest.
Result<Filter> ParseFilter(ValueView filter, const FilterLimits& limits = {});

// The text form: age >= 18 && role in ['a','b']. An error has the fact "column", counted from 1.
Result<Filter> ParseWhere(std::string_view expression, const FilterLimits& limits = {});

// Parses what $pull and $elemMatch take: operators for an element itself, or a filter for its
// fields. The result is for MatchesElement().
Result<Filter> ParseElementFilter(ValueView filter, const FilterLimits& limits = {});
bool MatchesElement(const Filter& filter, ValueView element);

}  // namespace themis
