#include "core/entity/compare.h"

#include <algorithm>
#include <limits>
#include <vector>

namespace themis {
namespace {

static_assert(std::numeric_limits<long double>::digits >= 64);

template <typename T>
int Order(T a, T b) {
  return static_cast<int>(b < a) - static_cast<int>(a < b);
}

int CompareFields(const Field& a, const Field& b) {
  if (const int order = Order(RankOf(a.value), RankOf(b.value))) return order;
  if (const int order = a.name.compare(b.name)) return order;
  return Compare(a.value, b.value);
}

template <typename Item, typename CompareItems>
int CompareMembers(Members<Item> a, Members<Item> b, CompareItems compare) {
  for (; !a.done() && !b.done(); ++a, ++b) {
    if (const int order = compare(*a, *b)) return order;
  }
  return Order(!a.done(), !b.done());
}

int CompareVectors(ValueView a, ValueView b) {
  for (size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    if (const int order = Order(a.VectorAt(i), b.VectorAt(i))) return order;
  }
  return Order(a.size(), b.size());
}

std::vector<Field> SortedFields(ValueView object) {
  std::vector<Field> fields;
  for (const Field field : object.fields()) fields.push_back(field);
  std::sort(fields.begin(), fields.end(),
            [](const Field& a, const Field& b) { return a.name < b.name; });
  return fields;
}

}  // namespace

Rank RankOf(ValueView value) {
  switch (value.type()) {
    case Type::kNull:
      return Rank::kNull;
    case Type::kFalse:
    case Type::kTrue:
      return Rank::kBool;
    case Type::kInt:
    case Type::kUint:
    case Type::kDouble:
      return Rank::kNumber;
    case Type::kString:
      return Rank::kString;
    case Type::kBinary:
      return Rank::kBinary;
    case Type::kArray:
      return Rank::kArray;
    case Type::kObject:
      return Rank::kObject;
    case Type::kVector:
      return Rank::kVector;
    case Type::kMissing:
      break;
  }
  return Rank::kMissing;
}

long double ExactNumber(ValueView number) {
  if (number.type() == Type::kInt) return number.AsInt();
  if (number.type() == Type::kUint) return number.AsUint();
  return number.AsDouble();
}

int Compare(ValueView a, ValueView b) {
  if (a.type() == Type::kInt && b.type() == Type::kInt) return Order(a.AsInt(), b.AsInt());
  if (IsExactAsDouble(a) && IsExactAsDouble(b)) return Order(a.AsDouble(), b.AsDouble());
  const Rank rank = RankOf(a);
  if (const int order = Order(rank, RankOf(b))) return order;
  switch (rank) {
    case Rank::kMissing:
    case Rank::kNull:
      break;
    case Rank::kNumber:
      return Order(ExactNumber(a), ExactNumber(b));
    case Rank::kBinary:
      if (const int order = Order(a.payload().size(), b.payload().size())) return order;
      [[fallthrough]];
    case Rank::kString:
      return Order(a.payload().compare(b.payload()), 0);
    case Rank::kObject:
      return Order(CompareMembers(a.fields(), b.fields(), CompareFields), 0);
    case Rank::kArray:
      return CompareMembers(a.elements(), b.elements(), Compare);
    case Rank::kVector:
      return CompareVectors(a, b);
    case Rank::kBool:
      return Order(a.AsBool(), b.AsBool());
  }
  return 0;
}

int CompareIgnoringFieldOrder(ValueView a, ValueView b) {
  if (a.is_array() && b.is_array()) {
    return CompareMembers(a.elements(), b.elements(), CompareIgnoringFieldOrder);
  }
  if (!a.is_object() || !b.is_object()) return Compare(a, b);
  const std::vector<Field> left = SortedFields(a);
  const std::vector<Field> right = SortedFields(b);
  if (const int order = Order(left.size(), right.size())) return order;
  for (size_t i = 0; i < left.size(); ++i) {
    if (const int order = left[i].name.compare(right[i].name)) return order;
    if (const int order = CompareIgnoringFieldOrder(left[i].value, right[i].value)) return order;
  }
  return 0;
}

}  // namespace themis
