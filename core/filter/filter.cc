#include "core/filter/filter.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <iterator>

#include "core/entity/compare.h"
#include "core/filter/geo/point.h"
#include "core/filter/path_walk.h"

namespace themis {
namespace {

Filter Join(Op op, std::vector<Filter> filters) {
  Filter joined{.op = op};
  for (Filter& filter : filters) {
    if (filter.op == op) {
      std::move(filter.children.begin(), filter.children.end(),
                std::back_inserter(joined.children));
    } else {
      joined.children.push_back(std::move(filter));
    }
  }
  if (joined.children.size() == 1) return std::move(joined.children.front());
  return joined;
}

bool InRange(Op op, const ValueView& value, const ValueView& operand) {
  const bool numbers = value.is_number() && operand.is_number();
  if (!numbers && value.type() != operand.type() && RankOf(value) != RankOf(operand)) return false;
  const int order = Compare(value, operand);
  if (order == 0) return op != Op::kLt && op != Op::kGt;
  return order < 0 ? op == Op::kLt || op == Op::kLte : op == Op::kGt || op == Op::kGte;
}

bool HasType(ValueView value, const std::vector<Value>& types) {
  return std::any_of(types.begin(), types.end(), [value](const Value& type) {
    return type.view().AsInt() == static_cast<int64_t>(value.type());
  });
}

bool HasRemainder(ValueView value, ValueView divisor, ValueView remainder) {
  return value.is_number() &&
         std::fmod(std::trunc(ExactNumber(value)), ExactNumber(divisor)) == ExactNumber(remainder);
}

// string_view::find can take quadratic time.
bool Contains(std::string_view text, std::string_view part) {
  return part.empty() || memmem(text.data(), text.size(), part.data(), part.size()) != nullptr;
}

bool IsTruthy(ValueView value) {
  if (value.is_number()) return value.AsDouble() != 0;
  if (value.is_string()) return !value.AsString().empty();
  return !value.missing() && !value.is_null() && value.type() != Type::kFalse;
}

template <typename Test>
bool AnyElement(ValueView array, Test test) {
  for (const ValueView element : array.elements()) {
    if (test(element)) return true;
  }
  return false;
}

// The commonest condition compares a top-level field that is no array, and needs no walk.
std::optional<bool> ComparePlainField(const Filter& filter, ValueView fields) {
  if (filter.op < Op::kEq || filter.op > Op::kGte || filter.path.parts().size() != 1 ||
      filter.path.is_id()) {
    return std::nullopt;
  }
  const ValueView value = fields.Find(filter.path.parts().front());
  if (value.is_array()) return std::nullopt;
  return InRange(filter.op, value.missing() ? ValueView::Null() : value, filter.operand);
}

bool MatchesChild(const Filter& child, const DocumentView& root) { return child.Matches(root); }
bool MatchesChild(const Filter& child, ValueView root) { return MatchesElement(child, root); }

// `root` is a document or an element of an array.
template <typename Root>
bool MatchesFrom(const Filter& filter, const Root& root) {
  const std::vector<Filter>& children = filter.children;
  const auto matches = [&root](const Filter& child) { return MatchesChild(child, root); };
  if (filter.op == Op::kAnd) return std::all_of(children.begin(), children.end(), matches);
  if (filter.op == Op::kOr) return std::any_of(children.begin(), children.end(), matches);
  if (filter.op == Op::kNot) return !matches(children.front());

  const bool tries_elements = filter.op < Op::kExists && !filter.path.parts().empty();
  const auto accepts = [&filter](ValueView value) { return filter.Accepts(value); };
  PathWalk walk([&](ValueView value) {
    return accepts(value) || (tries_elements && value.is_array() && AnyElement(value, accepts));
  });
  return walk.From(root, filter.path);
}

}  // namespace

Filter Filter::And(std::vector<Filter> filters) { return Join(Op::kAnd, std::move(filters)); }

Filter Filter::Or(std::vector<Filter> filters) { return Join(Op::kOr, std::move(filters)); }

Filter Filter::Not(Filter filter) {
  if (filter.op == Op::kNot) return std::move(filter.children.front());
  Filter negation{.op = Op::kNot};
  negation.children.push_back(std::move(filter));
  return negation;
}

bool Filter::Matches(const DocumentView& document) const {
  const std::optional<bool> plain = ComparePlainField(*this, document.fields);
  return plain ? *plain : MatchesFrom(*this, document);
}

bool Filter::Reads(std::string_view field) const {
  if (op > Op::kNot) return path.StartsAt(field);
  return std::any_of(children.begin(), children.end(),
                     [field](const Filter& child) { return child.Reads(field); });
}

bool MatchesElement(const Filter& filter, ValueView element) {
  return MatchesFrom(filter, element);
}

bool Filter::Accepts(ValueView value) const {
  const ValueView or_null = value.missing() ? ValueView::Null() : value;
  switch (op) {
    case Op::kEq:
    case Op::kLt:
    case Op::kLte:
    case Op::kGt:
    case Op::kGte:
      return InRange(op, or_null, operand);
    case Op::kIn:
      return std::binary_search(operands.begin(), operands.end(), or_null, ValueLess());
    case Op::kType:
      return HasType(value, operands);
    case Op::kMod:
      return HasRemainder(value, operands[0], operands[1]);
    case Op::kRegex:
      return value.is_string() && pattern && pattern->Search(value.AsString());
    case Op::kContains:
      return value.is_string() && Contains(value.AsString(), operand.view().AsString());
    case Op::kStartsWith:
      return value.is_string() && value.AsString().starts_with(operand.view().AsString());
    case Op::kEndsWith:
      return value.is_string() && value.AsString().ends_with(operand.view().AsString());
    case Op::kGeoWithin: {
      const std::optional<GeoPoint> point = GeoPoint::From(value);
      return point && region && region->Contains(*point);
    }
    case Op::kExists:
      return !value.missing();
    case Op::kTruthy:
      return IsTruthy(value);
    case Op::kSize:
      return value.is_array() && static_cast<int64_t>(value.size()) == operand.view().AsInt();
    case Op::kElemMatch:
      return AnyElement(
          value, [this](ValueView element) { return MatchesElement(children.front(), element); });
    case Op::kAnd:
    case Op::kOr:
    case Op::kNot:
      break;
  }
  return false;
}

}  // namespace themis
