#include "core/database/schema/schema.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <functional>
#include <numeric>

#include "core/base/text_decoding.h"
#include "core/database/schema/schema_rules.h"
#include "core/entity/base64.h"
#include "core/entity/compare.h"
#include "core/entity/json.h"
#include "core/entity/json_pointer.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

// References can make a small schema take exponential time, so the rules tried are counted.
constexpr size_t kBaseSteps = 1'000'000;
constexpr size_t kStepsPerByte = 16;

// A number's magnitude as digits × 10^exponent, with no zero at the end of the digits.
struct Decimal {
  explicit Decimal(ValueView number) {
    const std::string text = ToJson(number);
    const size_t e = std::min(text.find('e'), text.size());
    if (e < text.size()) exponent = std::stoi(text.substr(e + 1));
    if (const size_t point = text.find('.'); point < e) exponent -= static_cast<int>(e - point - 1);
    std::string mantissa = text.substr(0, e);
    std::erase_if(mantissa, [](char c) { return c == '-' || c == '.'; });
    for (; mantissa.ends_with('0'); ++exponent) mantissa.pop_back();
    std::from_chars(mantissa.data(), mantissa.data() + mantissa.size(), digits);
  }

  uint64_t digits = 0;
  int exponent = 0;
};

// In decimal, as the numbers were written: 19.99 is a multiple of 0.01, though their doubles
// differ.
bool IsMultiple(ValueView number, ValueView divisor) {
  const Decimal a(number);
  const Decimal b(divisor);
  if (a.digits == 0) return true;
  if (a.exponent < b.exponent) return false;
  uint64_t rest = b.digits / std::gcd(a.digits, b.digits);
  for (int tens = a.exponent - b.exponent; tens > 0; --tens) rest /= std::gcd(rest, uint64_t{10});
  return rest == 1;
}

uint32_t TypeBits(ValueView value) {
  const auto bit = [](JsonType type) { return 1U << static_cast<int>(type); };
  if (value.is_number()) {
    const bool whole = value.AsDouble() == std::trunc(value.AsDouble());
    return bit(JsonType::kNumber) | (whole ? bit(JsonType::kInteger) : 0);
  }
  if (value.is_null()) return bit(JsonType::kNull);
  if (value.is_bool()) return bit(JsonType::kBoolean);
  if (value.is_string()) return bit(JsonType::kString);
  return bit(value.is_array() ? JsonType::kArray : JsonType::kObject);
}

// A $binary or $vector as the object that clients see.
Value AsObject(ValueView value) {
  ValueBuilder out;
  out.BeginObject();
  if (value.type() == Type::kBinary) {
    std::string text;
    AppendBase64(text, value.AsString());
    out.Key("$binary").String(text);
  } else {
    out.Key("$vector").BeginArray();
    for (size_t i = 0; i < value.size(); ++i) out.Double(value.VectorAt(i));
    out.End();
  }
  return out.End().Finish();
}

// Each check returns whether the value passes. The first failure that counts is described.
class Validator {
 public:
  explicit Validator(size_t max_steps) : steps_left_(max_steps) {}

  Status Run(const Rule& rule, ValueView document) {
    const bool valid = Check(rule, document);
    if (steps_left_ == 0) {
      return Error(Code::kSchemaViolation,
                   "checking the document takes too many steps; simplify the schema's nested "
                   "anyOf, oneOf and allOf")
          .With("pointer", "");
    }
    if (valid) return {};
    return Error(Code::kSchemaViolation, "{} {} (schema at #{})",
                 pointer_.empty() ? "the document" : pointer_, complaint_, place_)
        .With("pointer", pointer_);
  }

 private:
  // Costly text is made only for the failure that is reported.
  static std::string Show(ValueView value) { return Excerpt(value); }
  static size_t Show(size_t count) { return count; }

  template <typename... Args>
  bool Fail(const Rule& rule, std::string_view format, Args... args) {
    if (trials_ == 0) {
      complaint_ = fmt::format(fmt::runtime(format), Show(args)...);
      place_ = rule.place;
    }
    return false;
  }

  // A check whose failure is not in itself a fault.
  bool Try(const Rule& rule, ValueView value) {
    ++trials_;
    const bool valid = Check(rule, value);
    --trials_;
    return valid;
  }

  bool CheckChild(const Rule* rule, std::string_view name, ValueView value) {
    if (rule == nullptr || Check(*rule, value)) return true;
    if (trials_ == 0) pointer_.insert(0, PointerStep(name));
    return false;
  }

  bool Check(const Rule& rule, ValueView value) {
    if (steps_left_ == 0) return false;
    --steps_left_;
    if (!CheckValue(rule, value) || !CheckLogic(rule, value)) return false;
    if (value.is_number()) return CheckNumber(rule, value);
    if (value.is_string()) return CheckString(rule, value);
    if (value.is_array()) return CheckArray(rule, value);
    if (value.is_object()) return CheckObject(rule, value);
    return value.is_null() || value.is_bool() || CheckObject(rule, AsObject(value));
  }

  bool CheckValue(const Rule& rule, ValueView value) {
    if (rule.never) return Fail(rule, "is not allowed");
    if ((rule.type_bits & TypeBits(value)) == 0) {
      return Fail(rule, "must be of type {}, but is {}", rule.type, value);
    }
    if (!rule.constant.missing() && CompareIgnoringFieldOrder(value, rule.constant) != 0) {
      return Fail(rule, "must be {}, but is {}", rule.constant, value);
    }
    const std::vector<ValueView>& choices = rule.sorted_choices;
    return rule.choices.missing() ||
           std::binary_search(choices.begin(), choices.end(), value, JsonLess()) ||
           Fail(rule, "must be one of {}, but is {}", rule.choices, value);
  }

  bool CheckLogic(const Rule& rule, ValueView value) {
    for (const Rule* part : rule.all_of) {
      if (!Check(*part, value)) return false;
    }
    const auto fits = [this, value](const Rule* choice) { return Try(*choice, value); };
    if (!rule.any_of.empty() && std::none_of(rule.any_of.begin(), rule.any_of.end(), fits)) {
      return Fail(rule, "fits none of the schemas in anyOf");
    }
    if (!rule.one_of.empty()) {
      const size_t count = std::count_if(rule.one_of.begin(), rule.one_of.end(), fits);
      if (count != 1) return Fail(rule, "must fit one schema in oneOf, but fits {}", count);
    }
    if (rule.negated != nullptr && fits(rule.negated)) {
      return Fail(rule, "fits the schema in \"not\"");
    }
    if (rule.condition == nullptr) return true;
    const Rule* branch = fits(rule.condition) ? rule.then : rule.otherwise;
    return branch == nullptr || Check(*branch, value);
  }

  bool CheckNumber(const Rule& rule, ValueView number) {
    if (!rule.minimum.missing() && Compare(number, rule.minimum) < 0) {
      return Fail(rule, "must be at least {}, but is {}", rule.minimum, number);
    }
    if (!rule.maximum.missing() && Compare(number, rule.maximum) > 0) {
      return Fail(rule, "must be at most {}, but is {}", rule.maximum, number);
    }
    if (!rule.exclusive_minimum.missing() && Compare(number, rule.exclusive_minimum) <= 0) {
      return Fail(rule, "must be above {}, but is {}", rule.exclusive_minimum, number);
    }
    if (!rule.exclusive_maximum.missing() && Compare(number, rule.exclusive_maximum) >= 0) {
      return Fail(rule, "must be below {}, but is {}", rule.exclusive_maximum, number);
    }
    return rule.multiple_of.missing() || IsMultiple(number, rule.multiple_of) ||
           Fail(rule, "must be a multiple of {}, but is {}", rule.multiple_of, number);
  }

  bool CheckCount(const Rule& rule, Rule::Count allowed, size_t count, std::string_view unit) {
    if (count >= allowed.min && count <= allowed.max) return true;
    const bool few = count < allowed.min;
    return Fail(rule, fmt::format("must have at {} {} {}, but has {}", few ? "least" : "most",
                                  few ? allowed.min : allowed.max, unit, count));
  }

  bool CheckString(const Rule& rule, ValueView text) {
    const bool counted = rule.length.min > 0 || rule.length.max < text.AsString().size();
    if (counted && !CheckCount(rule, rule.length, CountCharacters(text.AsString()), "characters")) {
      return false;
    }
    return !rule.pattern || rule.pattern->Search(text.AsString()) ||
           Fail(rule, "must match {}, but is {}", rule.pattern_source, text);
  }

  bool CheckArray(const Rule& rule, ValueView array) {
    if (!CheckCount(rule, rule.items, array.size(), "elements")) return false;
    bool contained = rule.contains == nullptr;
    std::vector<ValueView> sorted;
    size_t index = 0;
    for (const ValueView element : array.elements()) {
      const Rule* item =
          index < rule.first_items.size() ? rule.first_items[index] : rule.other_items;
      if (!CheckChild(item, std::to_string(index++), element)) return false;
      contained = contained || Try(*rule.contains, element);
      if (rule.unique_items) sorted.push_back(element);
    }
    if (!contained) return Fail(rule, "has no element that fits the schema in \"contains\"");
    std::sort(sorted.begin(), sorted.end(), JsonLess());
    const auto repeat = std::adjacent_find(sorted.begin(), sorted.end(), std::not_fn(JsonLess()));
    return repeat == sorted.end() || Fail(rule, "has the element {} more than once", *repeat);
  }

  bool CheckRequired(const Rule& rule, ValueView names, ValueView object) {
    for (const ValueView name : names.elements()) {
      if (object.Find(name.AsString()).missing()) {
        return Fail(rule, "lacks the required field {}", name);
      }
    }
    return true;
  }

  bool CheckObject(const Rule& rule, ValueView object) {
    if (!CheckCount(rule, rule.fields, object.size(), "fields")) return false;
    if (!CheckRequired(rule, rule.required, object)) return false;
    for (const Rule::Dependency& dependency : rule.dependencies) {
      if (object.Find(dependency.name).missing()) continue;
      if (!CheckRequired(rule, dependency.required, object)) return false;
      if (dependency.rule != nullptr && !Check(*dependency.rule, object)) return false;
    }
    for (const Field field : object.fields()) {
      if (!CheckField(rule, field)) return false;
    }
    return true;
  }

  bool CheckField(const Rule& rule, const Field& field) {
    const ValueView name = ValueView::String(field.name);
    if (rule.property_names != nullptr && !Try(*rule.property_names, name)) {
      return Fail(rule, "has a field {} whose name does not fit propertyNames", name);
    }
    const auto property = rule.properties.find(field.name);
    bool known = property != rule.properties.end();
    if (known && !CheckChild(property->second, field.name, field.value)) return false;
    for (const Rule::PatternRule& by_pattern : rule.pattern_properties) {
      if (!by_pattern.pattern.Search(field.name)) continue;
      known = true;
      if (!CheckChild(by_pattern.rule, field.name, field.value)) return false;
    }
    return known || CheckChild(rule.other_properties, field.name, field.value);
  }

  size_t steps_left_;
  int trials_ = 0;
  std::string pointer_;  // grows at its front as the failure returns
  std::string complaint_;
  std::string_view place_;
};

}  // namespace

Result<Schema> Schema::Compile(ValueView schema) {
  THEMIS_ASSIGN(std::shared_ptr<const SchemaRules> rules, CompileSchemaRules(schema));
  return Schema(std::move(rules));
}

Status Schema::Validate(const DocumentView& document) const {
  Validator validator(kBaseSteps + kStepsPerByte * document.fields.payload().size());
  if (!rules_->names_id) return validator.Run(rules_->rules.front(), document.fields);
  ValueBuilder with_id;
  with_id.BeginObject().Key(kIdField).String(document.id);
  for (const Field field : document.fields.fields()) with_id.Key(field.name).Add(field.value);
  return validator.Run(rules_->rules.front(), with_id.End().Finish());
}

}  // namespace themis
