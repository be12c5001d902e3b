#include "core/query/bounds.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "core/entity/key_schema.h"

namespace themis {
namespace {

// Ids are UTF-8, which never has this byte.
constexpr std::string_view kAfterEveryId = "\xff";

Interval PointAt(ValueView value, FieldKind kind) {
  if (kind == FieldKind::kId) {
    if (!value.is_string()) return {};
    const std::string id(value.AsString());
    return {id, id + '\0', true};
  }
  std::string key;
  KeySchema::AppendValue(key, value);
  return {key, KeySchema::PrefixEnd(key), true};
}

Interval StringsFrom(std::string_view prefix, FieldKind kind) {
  if (kind == FieldKind::kId) return {std::string(prefix), std::string(prefix) += kAfterEveryId};
  auto [begin, end] = KeySchema::StringPrefixBounds(prefix);
  return {std::move(begin), std::move(end)};
}

Interval RangeOf(Op op, ValueView operand, FieldKind kind) {
  if (kind == FieldKind::kId && !operand.is_string()) return {};
  Interval range = {"", std::string(kAfterEveryId)};
  if (kind != FieldKind::kId) {
    auto [begin, end] = KeySchema::RankBounds(operand);
    range = {std::move(begin), std::move(end)};
  }
  Interval point = PointAt(operand, kind);
  if (op == Op::kGt) range.begin = std::move(point.end);
  if (op == Op::kGte) range.begin = std::move(point.begin);
  if (op == Op::kLt) range.end = std::move(point.begin);
  if (op == Op::kLte) range.end = std::move(point.end);
  return range;
}

void AddEqual(FieldBounds& bounds, ValueView operand, FieldKind kind) {
  bounds.intervals.push_back(PointAt(operand, kind));
  if (!operand.is_array()) return;
  // An equal array is indexed by its elements, or as the missing value if it has none.
  bounds.intervals.push_back(PointAt(operand.At(0), kind));
  bounds.exact = false;
}

// Sorts the intervals, drops empty ones and joins those that overlap.
FieldBounds Normalised(FieldBounds bounds) {
  std::vector<Interval> given = std::exchange(bounds.intervals, {});
  std::ranges::sort(given, {}, &Interval::begin);
  for (Interval& interval : given) {
    if (interval.begin >= interval.end) continue;
    if (bounds.intervals.empty() || bounds.intervals.back().end <= interval.begin) {
      bounds.intervals.push_back(std::move(interval));
      continue;
    }
    Interval& last = bounds.intervals.back();
    last.point = last.point && interval.point;
    if (interval.end > last.end) last.end = std::move(interval.end);
  }
  return bounds;
}

std::vector<Interval> Intersect(const std::vector<Interval>& a, const std::vector<Interval>& b) {
  std::vector<Interval> both;
  for (auto x = a.begin(), y = b.begin(); x != a.end() && y != b.end();) {
    Interval overlap = {std::max(x->begin, y->begin), std::min(x->end, y->end),
                        x->point || y->point};
    if (overlap.begin < overlap.end) both.push_back(std::move(overlap));
    ++(x->end < y->end ? x : y);
  }
  return both;
}

std::optional<FieldBounds> OfComparison(const Filter& filter, FieldKind kind) {
  FieldBounds bounds = {.exact = true};
  switch (filter.op) {
    case Op::kEq:
      AddEqual(bounds, filter.operand, kind);
      break;
    case Op::kIn:
      for (const Value& operand : filter.operands) AddEqual(bounds, operand, kind);
      break;
    case Op::kLt:
    case Op::kLte:
    case Op::kGt:
    case Op::kGte:
      if (filter.operand.view().is_array()) return std::nullopt;
      bounds.intervals.push_back(RangeOf(filter.op, filter.operand, kind));
      break;
    case Op::kStartsWith:
      bounds.intervals.push_back(StringsFrom(filter.operand.view().AsString(), kind));
      break;
    case Op::kRegex:
      if (!filter.pattern || filter.pattern->prefix().empty()) return std::nullopt;
      bounds = {{StringsFrom(filter.pattern->prefix(), kind)}};
      break;
    default:
      return std::nullopt;
  }
  return Normalised(std::move(bounds));
}

std::optional<FieldBounds> OfAlternatives(const Filter& filter, std::string_view path,
                                          FieldKind kind) {
  FieldBounds any = {.exact = true};
  for (const Filter& child : filter.children) {
    std::optional<FieldBounds> bounds = BoundsOf(child, path, kind);
    if (!bounds) return std::nullopt;
    any.exact = any.exact && bounds->exact;
    std::ranges::move(bounds->intervals, std::back_inserter(any.intervals));
  }
  return Normalised(std::move(any));
}

// The element that matches, or its field, is among the values that the document is indexed by.
std::optional<FieldBounds> OfElement(const Filter& filter, std::string_view path) {
  const std::string& array = filter.path.text();
  if (array.empty() || !path.starts_with(array)) return std::nullopt;
  std::string_view inner = path.substr(array.size());
  if (!inner.empty()) {
    if (!inner.starts_with('.')) return std::nullopt;
    inner.remove_prefix(1);
    if (ParseArrayIndex(inner.substr(0, inner.find('.')))) return std::nullopt;
  }
  std::optional<FieldBounds> bounds = BoundsOf(
      filter.children.front(), inner, inner.empty() ? FieldKind::kScalar : FieldKind::kArray);
  // An element that is an array is indexed whole, and one that is no object has no fields.
  if (!bounds || !bounds->exact || bounds->ContainsNull()) return std::nullopt;
  bounds->exact = false;
  return bounds;
}

bool ImpliesComparison(const Conditions& conditions, const Filter& filter) {
  const std::string& path = filter.path.text();
  const std::optional<FieldBounds> needed = BoundsOf(filter, path, FieldKind::kArray);
  return std::ranges::any_of(conditions, [&](const Filter* condition) {
    const std::optional<FieldBounds> known = BoundsOf(*condition, path, FieldKind::kArray);
    if (!known || !known->exact || known->ContainsNull()) return false;
    return filter.op == Op::kExists || (needed && needed->exact && needed->Contains(*known));
  });
}

}  // namespace

Conditions ConditionsOf(const Filter& filter) {
  if (filter.op != Op::kAnd) return {&filter};
  Conditions conditions;
  for (const Filter& child : filter.children) conditions.push_back(&child);
  return conditions;
}

bool FieldBounds::AllPoints() const { return std::ranges::all_of(intervals, &Interval::point); }

bool FieldBounds::Contains(const FieldBounds& other) const {
  return std::ranges::all_of(other.intervals, [&](const Interval& inner) {
    const auto outer = std::ranges::upper_bound(intervals, inner.begin, {}, &Interval::end);
    return outer != intervals.end() && outer->begin <= inner.begin && inner.end <= outer->end;
  });
}

bool FieldBounds::ContainsNull() const {
  return Contains({{PointAt(ValueView::Null(), FieldKind::kScalar)}});
}

std::optional<FieldBounds> BoundsOf(const Filter& filter, std::string_view path, FieldKind kind) {
  switch (filter.op) {
    case Op::kAnd:
      return BoundsOf(ConditionsOf(filter), path, kind);
    case Op::kOr:
      return OfAlternatives(filter, path, kind);
    case Op::kElemMatch:
      return kind == FieldKind::kId ? std::nullopt : OfElement(filter, path);
    default:
      return filter.path.text() == path ? OfComparison(filter, kind) : std::nullopt;
  }
}

std::optional<FieldBounds> BoundsOf(const Conditions& conditions, std::string_view path,
                                    FieldKind kind) {
  std::optional<FieldBounds> all;
  bool exact = kind != FieldKind::kArray || conditions.size() == 1;
  for (const Filter* condition : conditions) {
    std::optional<FieldBounds> bounds = BoundsOf(*condition, path, kind);
    exact = exact && bounds && bounds->exact;
    if (!bounds) continue;
    if (all && kind != FieldKind::kArray) {
      all->intervals = Intersect(all->intervals, bounds->intervals);
    } else if (!all || (bounds->AllPoints() && !all->AllPoints())) {
      all = std::move(bounds);
    }
  }
  if (all) all->exact = exact;
  return all;
}

bool Implies(const Conditions& conditions, const Filter& filter) {
  const auto implied = [&](const Filter& child) { return Implies(conditions, child); };
  if (filter.op == Op::kAnd) return std::ranges::all_of(filter.children, implied);
  if (std::ranges::any_of(conditions, [&](const Filter* given) { return *given == filter; })) {
    return true;
  }
  if (filter.op == Op::kOr) return std::ranges::any_of(filter.children, implied);
  return filter.op != Op::kNot && ImpliesComparison(conditions, filter);
}

}  // namespace themis
