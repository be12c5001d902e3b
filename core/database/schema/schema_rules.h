// A JSON Schema in the form that the validator runs: one Rule for each subschema.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/result.h"
#include "core/entity/value.h"
#include "core/filter/pattern.h"

namespace themis {

enum class JsonType : uint8_t { kNull, kBoolean, kInteger, kNumber, kString, kArray, kObject };
inline constexpr std::array<std::string_view, 7> kJsonTypeNames = {
    "null", "boolean", "integer", "number", "string", "array", "object"};

// An absent keyword is a null pointer, a missing value or an empty list. Views point into the
// schema's source.
struct Rule {
  struct Count {
    size_t min = 0;
    size_t max = SIZE_MAX;
  };
  struct PatternRule {
    Pattern pattern;
    const Rule* rule;
  };
  struct Dependency {
    std::string_view name;
    ValueView required;
    const Rule* rule = nullptr;
  };
  using List = std::vector<const Rule*>;

  std::string place;  // a JSON pointer into the schema
  bool never = false;

  // For any value.
  ValueView type;
  uint32_t type_bits = ~0U;  // by JsonType
  ValueView constant;
  ValueView choices;
  std::vector<ValueView> sorted_choices;
  List all_of;  // a $ref is one of these
  List any_of;
  List one_of;
  const Rule* negated = nullptr;
  const Rule* condition = nullptr;
  const Rule* then = nullptr;
  const Rule* otherwise = nullptr;

  // For numbers.
  ValueView minimum;
  ValueView maximum;
  ValueView exclusive_minimum;
  ValueView exclusive_maximum;
  ValueView multiple_of;

  // For strings.
  Count length;
  ValueView pattern_source;
  std::optional<Pattern> pattern;

  // For arrays.
  Count items;
  List first_items;
  const Rule* other_items = nullptr;
  const Rule* contains = nullptr;
  bool unique_items = false;

  // For objects.
  Count fields;
  ValueView required;
  std::map<std::string_view, const Rule*> properties;
  std::vector<PatternRule> pattern_properties;
  const Rule* other_properties = nullptr;
  const Rule* property_names = nullptr;
  std::vector<Dependency> dependencies;
};

struct SchemaRules {
  Value source;
  std::deque<Rule> rules;  // the first is the root
  bool names_id = false;
};

Result<std::shared_ptr<const SchemaRules>> CompileSchemaRules(ValueView schema);

}  // namespace themis
