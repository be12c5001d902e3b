#include "core/filter/filter_parser.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/entity/compare.h"
#include "core/entity/json.h"

namespace themis {
namespace {

using Place = FilterParser::Place;

// A large pattern or geometry counts as several terms, which bounds the memory of a filter.
constexpr size_t kInstructionsPerTerm = 50;
constexpr size_t kGeometryBytesPerTerm = 256;

struct NamedOp {
  std::string_view name;
  Op op;
};

constexpr std::array<NamedOp, 8> kPlainOperators = {{
    {"$eq", Op::kEq},
    {"$lt", Op::kLt},
    {"$lte", Op::kLte},
    {"$gt", Op::kGt},
    {"$gte", Op::kGte},
    {"$contains", Op::kContains},
    {"$startsWith", Op::kStartsWith},
    {"$endsWith", Op::kEndsWith},
}};

struct NamedType {
  std::string_view name;
  std::optional<int64_t> bson_number;
  Type type;
};

constexpr std::array<NamedType, 16> kTypes = {{
    {"double", 1, Type::kDouble},
    {"string", 2, Type::kString},
    {"object", 3, Type::kObject},
    {"array", 4, Type::kArray},
    {"binData", 5, Type::kBinary},
    {"bool", 8, Type::kFalse},
    {"bool", 8, Type::kTrue},
    {"null", 10, Type::kNull},
    {"int", 16, Type::kInt},
    {"int", 16, Type::kUint},
    {"long", 18, Type::kInt},
    {"long", 18, Type::kUint},
    {"number", {}, Type::kInt},
    {"number", {}, Type::kUint},
    {"number", {}, Type::kDouble},
    {"vector", {}, Type::kVector},
}};

Error Needs(const Place& place, std::string_view name, std::string_view what, ValueView operand) {
  const std::string& path = place.path.text();
  return {Code::kInvalidRequest,
          "{}{} needs {}, but got {}",
          name,
          path.empty() ? "" : " on " + Excerpt(path),
          what,
          Excerpt(operand)};
}

bool IsLogical(std::string_view name) { return name == "$and" || name == "$or" || name == "$nor"; }

// The name of the first field if it is an operator, or else empty.
std::string_view FirstOperator(ValueView value) {
  const Members<Field> fields = value.fields();
  return !fields.done() && (*fields).name.starts_with('$') ? (*fields).name : "";
}

Value Operand(const Place& place, ValueView value) {
  const bool is_id = place.path.is_id() && !place.in_element;
  return is_id && value.is_integer() ? Value::String(ToJson(value)) : Value(value);
}

Value TypeOperand(Type type) { return Value::Int(static_cast<int64_t>(type)); }

Result<Filter> Plain(const Place& place, const NamedOp& named, ValueView value) {
  Filter filter{.op = named.op, .path = place.path, .operand = Operand(place, value)};
  if (named.op >= Op::kContains && !filter.operand.view().is_string()) {
    return Needs(place, named.name, "a string", value);
  }
  return filter;
}

Result<Filter> Exists(const Place& place, ValueView wanted) {
  if (!wanted.is_bool() && !wanted.is_number()) {
    return Needs(place, "$exists", "true or false", wanted);
  }
  const Filter filter{.op = Op::kExists, .path = place.path};
  return Filter{.op = Op::kTruthy}.Accepts(wanted) ? filter : Filter::Not(filter);
}

Result<Filter> OfType(const Place& place, ValueView types) {
  std::vector<ValueView> names;
  for (const ValueView name : types.elements()) names.push_back(name);
  if (names.empty()) names.push_back(types);
  std::vector<bool> wanted(kTypes.size());
  for (const ValueView name : names) {
    bool known = false;
    for (size_t i = 0; i < kTypes.size(); ++i) {
      if (name.is_string() ? name.AsString() == kTypes[i].name
                           : kTypes[i].bson_number && name.ToInt64() == kTypes[i].bson_number) {
        known = wanted[i] = true;
      }
    }
    if (!known) {
      return Needs(
          place, "$type",
          "null, bool, number, int, long, double, string, binData, vector, array or object", name);
    }
  }
  Filter filter{.op = Op::kType, .path = place.path};
  for (size_t i = 0; i < kTypes.size(); ++i) {
    if (wanted[i]) filter.operands.push_back(TypeOperand(kTypes[i].type));
  }
  return filter;
}

Result<Filter> Size(const Place& place, ValueView size) {
  const int64_t count = size.ToInt64().value_or(-1);
  if (count < 0) return Needs(place, "$size", "a whole number from 0 up", size);
  return Filter{.op = Op::kSize, .path = place.path, .operand = Value::Int(count)};
}

Result<Filter> Mod(const Place& place, ValueView pair) {
  if (pair.size() != 2 || !pair.At(0).is_number() || !pair.At(1).is_number() ||
      std::abs(pair.At(0).AsDouble()) < 1) {
    return Needs(place, "$mod", "[divisor, remainder] with a divisor other than 0", pair);
  }
  Filter filter{.op = Op::kMod, .path = place.path};
  for (const ValueView number : pair.elements()) {
    filter.operands.push_back(number.is_integer() ? Value(number)
                                                  : Value::Double(std::trunc(number.AsDouble())));
  }
  return filter;
}

Error TooSlow() { return {Code::kWouldBlock, "the filter may take long"}; }

Result<Filter> GeoWithin(const Place& place, ValueView shape) {
  Result<GeoRegion> region = GeoRegion::Parse(shape);
  if (!region) return region.error().Within("$geoWithin on " + Excerpt(place.path.text()));
  return Filter{.op = Op::kGeoWithin,
                .path = place.path,
                .operand = Value(shape),
                .region = std::move(*region)};
}

Result<Filter> Negated(Result<Filter> filter) {
  if (!filter) return filter;
  return Filter::Not(std::move(*filter));
}

}  // namespace

Result<FieldPath> FilterParser::DocumentPath(std::string_view text) {
  if (text != kIdField && IsReservedField(text)) {
    return Error(Code::kInvalidRequest, "{} is not a stored field, so a filter cannot test it",
                 text);
  }
  return FieldPath::Parse(text);
}

Status FilterParser::Count(size_t terms) {
  terms_ += terms;
  if (terms_ <= limits_.max_terms) return {};
  return Error(Code::kInvalidRequest,
               "the filter is over the limit of {} terms; split the query, or raise the limit",
               limits_.max_terms);
}

Status FilterParser::CheckDepth(size_t depth) const {
  if (depth < limits_.max_depth) return {};
  return Error(Code::kInvalidRequest, "the filter goes deeper than the nesting limit of {}",
               limits_.max_depth);
}

Result<Filter> FilterParser::Object(ValueView filter, const Place& place) {
  THEMIS_TRY(CheckDepth(place.depth));
  if (!filter.is_object()) return Needs({}, "a filter", "an object", filter);
  if (filter.size() == 0) THEMIS_TRY(Count(1));
  std::vector<Filter> conditions;
  for (const auto [name, value] : filter.fields()) {
    if (name == "$comment") continue;
    if (name.starts_with('$')) {
      THEMIS_ASSIGN(conditions.emplace_back(), Logical(name, value, place));
      continue;
    }
    Place field = place;
    THEMIS_ASSIGN(field.path, place.in_element ? FieldPath::Parse(name) : DocumentPath(name));
    THEMIS_ASSIGN(conditions.emplace_back(), FirstOperator(value).empty()
                                                 ? Operator(field, "$eq", value)
                                                 : Operators(field, value));
  }
  return Filter::And(std::move(conditions));
}

Result<Filter> FilterParser::Logical(std::string_view name, ValueView filters, const Place& place) {
  if (!IsLogical(name)) {
    return Error(Code::kInvalidRequest,
                 "{} cannot begin a condition; write a field's name, $and, $or or $nor",
                 Excerpt(name));
  }
  if (!filters.is_array() || filters.size() == 0) {
    return Needs({}, name, "an array of one or more filters", filters);
  }
  std::vector<Filter> children;
  for (const ValueView child : filters.elements()) {
    THEMIS_ASSIGN(children.emplace_back(),
                  Object(child, {.depth = place.depth + 1, .in_element = place.in_element}));
  }
  if (name == "$and") return Filter::And(std::move(children));
  Filter any = Filter::Or(std::move(children));
  return name == "$or" ? std::move(any) : Filter::Not(std::move(any));
}

Result<Filter> FilterParser::Operators(const Place& place, ValueView operators) {
  THEMIS_TRY(CheckDepth(place.depth));
  const ValueView options = operators.Find("$options");
  if (!options.missing() && operators.Find("$regex").missing()) {
    return Needs(place, "$options", "a $regex beside it", operators);
  }
  std::vector<Filter> conditions;
  for (const auto [name, operand] : operators.fields()) {
    if (name == "$options") continue;
    THEMIS_ASSIGN(conditions.emplace_back(), Operator(place, name, operand, options));
  }
  return Filter::And(std::move(conditions));
}

Result<Filter> FilterParser::Operator(const Place& place, std::string_view name, ValueView operand,
                                      ValueView options) {
  if (name == "$in") return In(place, name, operand);
  if (name == "$nin") return Negated(In(place, name, operand));
  if (name == "$all") return All(place, operand);
  if (name == "$not" || name == "$elemMatch") return Nested(place, name, operand);
  THEMIS_TRY(Count(1));
  for (const NamedOp& named : kPlainOperators) {
    if (name == named.name) return Plain(place, named, operand);
  }
  if (name == "$ne") return Negated(Plain(place, {name, Op::kEq}, operand));
  if (name == "$regex") return Regex(place, operand, options);
  if (name == "$exists") return Exists(place, operand);
  if (name == "$type") return OfType(place, operand);
  if (name == "$size") return Size(place, operand);
  if (name == "$mod") return Mod(place, operand);
  if (name == "$geoWithin") {
    THEMIS_TRY(Count(operand.payload().size() / kGeometryBytesPerTerm));
    return limits_.allows_slow ? GeoWithin(place, operand) : TooSlow();
  }
  return Error(Code::kInvalidRequest,
               "{} on {} is not an operator; use $eq, $ne, $gt, $gte, $lt, $lte, $in, $nin, "
               "$exists, $type, $regex, $all, $size, $elemMatch, $mod, $not, $contains, "
               "$startsWith, $endsWith or $geoWithin",
               Excerpt(name), Excerpt(place.path.text()));
}

Result<Filter> FilterParser::In(const Place& place, std::string_view name, ValueView list) {
  if (!list.is_array()) return Needs(place, name, "an array", list);
  THEMIS_TRY(Count(std::max<size_t>(list.size(), 1)));
  Filter filter{.op = Op::kIn, .path = place.path};
  std::vector<Value>& operands = filter.operands;
  for (const ValueView value : list.elements()) {
    if (!FirstOperator(value).empty()) return Needs(place, name, "values, not operators", value);
    operands.push_back(Operand(place, value));
  }
  std::sort(operands.begin(), operands.end(), ValueLess());
  operands.erase(std::unique(operands.begin(), operands.end(), Equal), operands.end());
  return filter;
}

Result<Filter> FilterParser::All(const Place& place, ValueView list) {
  if (!list.is_array()) return Needs(place, "$all", "an array", list);
  if (list.size() == 0) return In(place, "$all", list);  // matches nothing
  std::vector<Filter> conditions;
  for (const ValueView value : list.elements()) {
    const std::string_view name = FirstOperator(value);
    if (!name.empty() && name != "$elemMatch") {
      return Needs(place, "$all", "values or $elemMatch conditions", value);
    }
    THEMIS_ASSIGN(conditions.emplace_back(),
                  name.empty() ? Operator(place, "$eq", value) : Operators(place, value));
  }
  return Filter::And(std::move(conditions));
}

Result<Filter> FilterParser::Regex(const Place& place, ValueView source, ValueView options) {
  if (!source.is_string()) return Needs(place, "$regex", "a string", source);
  if (!options.missing() && !options.is_string()) {
    return Needs(place, "$options", "a string", options);
  }
  if (!limits_.allows_slow) return TooSlow();
  THEMIS_ASSIGN(Pattern pattern, Pattern::Compile(source.AsString(), options.AsString()));
  THEMIS_TRY(Count(pattern.size() / kInstructionsPerTerm));
  return Filter{.op = Op::kRegex, .path = place.path, .pattern = std::move(pattern)};
}

Result<Filter> FilterParser::Nested(const Place& place, std::string_view name, ValueView operand) {
  if (name == "$not") {
    if (FirstOperator(operand).empty()) {
      return Needs(place, name, R"(operators, such as {"$gt":1})", operand);
    }
    return Negated(Operators({place.path, place.depth + 1, place.in_element}, operand));
  }
  if (!operand.is_object()) return Needs(place, name, "an object", operand);
  Filter filter{.op = Op::kElemMatch, .path = place.path};
  THEMIS_ASSIGN(filter.children.emplace_back(), Element(operand, place.depth + 1));
  return filter;
}

Result<Filter> FilterParser::Element(ValueView filter, size_t depth) {
  const Place place{.depth = depth, .in_element = true};
  const std::string_view name = FirstOperator(filter);
  if (!name.empty() && !IsLogical(name)) return Operators(place, filter);
  // Conditions on fields, even negative ones, hold only for elements that can have fields.
  std::vector<Filter> conditions = {
      {.op = Op::kType, .operands = {TypeOperand(Type::kObject), TypeOperand(Type::kArray)}}};
  THEMIS_ASSIGN(conditions.emplace_back(), Object(filter, place));
  return Filter::And(std::move(conditions));
}

Result<Filter> ParseFilter(ValueView filter, const FilterLimits& limits) {
  return FilterParser(limits).Object(filter, {});
}

Result<Filter> ParseElementFilter(ValueView filter, const FilterLimits& limits) {
  return FilterParser(limits).Element(filter, 0);
}

}  // namespace themis
