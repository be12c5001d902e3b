// Builds filter trees from MongoDB's form. The expression parser makes its conditions here too, so
// both languages have one meaning and one set of limits.
#pragma once

#include <cstddef>
#include <string_view>

#include "core/filter/filter.h"

namespace themis {

// For one filter: it counts the terms of everything that it is given.
class FilterParser {
 public:
  // Where a condition stands.
  struct Place {
    FieldPath path;
    size_t depth = 0;
    bool in_element = false;  // inside $elemMatch, where `_id` is a field like any other
  };

  explicit FilterParser(const FilterLimits& limits) : limits_(limits) {}

  // {"a":1,"$or":[…]}
  Result<Filter> Object(ValueView filter, const Place& place);
  // The operand of $elemMatch.
  Result<Filter> Element(ValueView filter, size_t depth);
  // One operator, such as "$gt", with its operand. `options` goes with $regex.
  Result<Filter> Operator(const Place& place, std::string_view name, ValueView operand,
                          ValueView options = {});

  // The path of a document's field.
  static Result<FieldPath> DocumentPath(std::string_view text);
  Status Count(size_t terms);
  Status CheckDepth(size_t depth) const;

 private:
  Result<Filter> Logical(std::string_view name, ValueView filters, const Place& place);
  Result<Filter> Operators(const Place& place, ValueView operators);
  Result<Filter> In(const Place& place, std::string_view name, ValueView list);
  Result<Filter> All(const Place& place, ValueView list);
  Result<Filter> Regex(const Place& place, ValueView source, ValueView options);
  Result<Filter> Nested(const Place& place, std::string_view name, ValueView operand);

  FilterLimits limits_;
  size_t terms_ = 0;
};

}  // namespace themis
