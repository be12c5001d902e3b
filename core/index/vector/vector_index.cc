#include "core/index/vector/vector_index.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "core/base/enum_names.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/path_values.h"
#include "core/index/definition.h"
#include "core/store/transaction.h"

namespace themis {
namespace {

constexpr char kEntryFormat = 1;
constexpr int64_t kMostM = 256;
constexpr int64_t kMostEfConstruction = 10'000;
// Below this no distance overflows a float, however many dimensions there are.
constexpr double kLargestNumber = 1e16;

Result<size_t> ParseDimensions(ValueView definition, size_t max_dimensions) {
  if (!IsGiven(definition.Find("dimensions"))) {
    return Error(Code::kInvalidRequest,
                 "a vector index needs 'dimensions': how many numbers each vector has");
  }
  THEMIS_ASSIGN(const size_t dimensions,
                IntMember(definition, "dimensions", 0, 1, std::numeric_limits<int32_t>::max()));
  if (dimensions <= max_dimensions) return dimensions;
  return Error(Code::kTooLarge,
               "{} dimensions are more than the limit of {}; use shorter vectors, or raise "
               "limits.dimensions",
               dimensions, max_dimensions);
}

std::vector<float> NumbersOf(ValueView vector) {
  std::vector<float> numbers(vector.size());
  for (size_t i = 0; i < numbers.size(); ++i) numbers[i] = vector.VectorAt(i);
  return numbers;
}

Error Unusable(size_t position, ValueView element) {
  return Error(Code::kInvalidValue, "has {} at position {}; use numbers between -{} and {}",
               Excerpt(element), position, kLargestNumber, kLargestNumber);
}

}  // namespace

Result<IndexPtr> VectorIndex::Make(IndexIdentity identity, ValueView definition,
                                   size_t max_dimensions) {
  THEMIS_TRY(CheckMembers(definition, "a vector index",
                          {"type", "fields", "dimensions", "metric", "m", "ef_construction"}));
  THEMIS_ASSIGN(const std::vector<FieldPath> fields, PathsMember(definition, "fields"));
  if (fields.size() != 1) {
    return Error(Code::kInvalidRequest, "the 'fields' of a vector index must name one field");
  }
  THEMIS_ASSIGN(const size_t dimensions, ParseDimensions(definition, max_dimensions));
  THEMIS_ASSIGN(const std::optional<std::string_view> name, StringMember(definition, "metric"));
  THEMIS_ASSIGN(const VectorMetric metric,
                ParseEnum<VectorMetric>("metric", kVectorMetricNames, name.value_or("cosine")));
  HnswShape shape;
  THEMIS_ASSIGN(shape.m, IntMember(definition, "m", static_cast<int64_t>(shape.m), 2, kMostM));
  THEMIS_ASSIGN(shape.ef_construction,
                IntMember(definition, "ef_construction",
                          static_cast<int64_t>(shape.ef_construction), 1, kMostEfConstruction));

  ValueBuilder canonical;
  canonical.BeginObject().Key("type").String("vector");
  AddFields(canonical, fields);
  canonical.Key("dimensions").Uint(dimensions);
  canonical.Key("metric").String(kVectorMetricNames[static_cast<size_t>(metric)]);
  canonical.Key("m").Uint(shape.m).Key("ef_construction").Uint(shape.ef_construction);
  return std::make_shared<VectorIndex>(std::move(identity), canonical.End().Finish(), fields[0],
                                       VectorSpace(metric, dimensions), shape);
}

VectorIndex::VectorIndex(IndexIdentity identity, Value definition, FieldPath field,
                         VectorSpace space, HnswShape shape)
    : Index(std::move(identity), std::move(definition),
            {KeyKind::kVector, KeyKind::kVectorLog, KeyKind::kVectorLinks}),
      field_(std::move(field)),
      space_(space),
      shape_(shape) {}

Result<std::vector<float>> VectorIndex::ReadVector(ValueView value) const {
  if (!value.is_array() && value.type() != Type::kVector) {
    return Error(Code::kInvalidValue, "is {}, but the index '{}' takes an array of {} numbers",
                 DescribeType(value.type()), name(), space_.dimensions());
  }
  if (value.size() != space_.dimensions()) {
    return Error(Code::kInvalidValue, "has {} dimensions, but the index '{}' takes {}",
                 value.size(), name(), space_.dimensions());
  }
  std::vector<float> numbers;
  if (value.is_array()) {
    numbers.reserve(value.size());
    for (const ValueView element : value.elements()) {
      const double number = element.is_number() ? element.AsDouble() : HUGE_VAL;
      if (std::abs(number) > kLargestNumber) return Unusable(numbers.size(), element);
      numbers.push_back(static_cast<float>(number));
    }
  } else {
    numbers = NumbersOf(value);
    for (size_t i = 0; i < numbers.size(); ++i) {
      if (std::abs(numbers[i]) > kLargestNumber) return Unusable(i, Value::Double(numbers[i]));
    }
  }
  if (space_.metric() == VectorMetric::kCosine &&
      std::ranges::all_of(numbers, [](float number) { return number == 0; })) {
    return Error(Code::kInvalidValue,
                 "is all zeros, and so has no direction for the cosine index '{}' to compare; "
                 "leave it out, or use the metric l2",
                 name());
  }
  return numbers;
}

Result<std::optional<std::vector<float>>> VectorIndex::VectorOf(
    const DocumentView& document) const {
  std::vector<ValueView> values;
  ReachValues(document, field_, values);
  std::erase_if(values, [](ValueView value) { return !IsGiven(value); });
  if (values.empty()) return std::nullopt;
  Result<std::vector<float>> numbers =
      values.size() == 1
          ? ReadVector(values.front())
          : Error(Code::kInvalidValue,
                  "has {} values, but the index '{}' takes one vector; give each its own document",
                  values.size(), name());
  if (numbers) return std::move(*numbers);
  return Error(Code::kInvalidValue, "the field {} of the document {} {}", Excerpt(field_.text()),
               Excerpt(document.id), numbers.error().message());
}

std::string VectorIndex::EntryKey(std::string_view id) const {
  std::string key = KeyPrefix(KeyKind::kVector);
  KeySchema::AppendId(key, id);
  return key;
}

Result<std::vector<float>> VectorIndex::PointOfEntry(std::string_view record) const {
  if (!record.empty() && static_cast<uint8_t>(record.front()) > kEntryFormat) {
    return Error(Code::kUnsupportedFormat,
                 "the index '{}' was written by a newer release; upgrade, or rebuild it", name());
  }
  if (record.size() != 1 + space_.dimensions() * sizeof(float)) {
    return Error(Code::kCorruption, "an entry of the index '{}' is malformed; rebuild it", name());
  }
  return space_.PointOf(NumbersOf({Type::kVector, record.substr(1)}));
}

KeyRange VectorIndex::LogBetween(Version after, Version through) const {
  return {LogKey(after + 1), LogKey(through + 1)};
}

Result<IndexEntries> VectorIndex::EntriesOf(const StoredDocument& document) const {
  THEMIS_ASSIGN(const std::optional<std::vector<float>> numbers, VectorOf(document));
  IndexEntries result;
  if (!numbers) return result;
  std::string record(1 + numbers->size() * sizeof(float), kEntryFormat);
  for (size_t i = 0; i < numbers->size(); ++i) {
    StoreFixed(&record[1 + i * sizeof(float)], std::bit_cast<uint32_t>((*numbers)[i]));
  }
  result.entries.push_back({.key = EntryKey(document.id), .value = std::move(record)});
  return result;
}

void VectorIndex::NoteChange(Transaction& transaction, std::string_view id) const {
  std::string key = LogKey(transaction.version());
  KeySchema::AppendId(key, id);
  transaction.Put(family(), std::move(key), {});
}

std::string VectorIndex::LogKey(Version version) const {
  std::string key = KeyPrefix(KeyKind::kVectorLog);
  KeySchema::AppendValue(key, Value::Uint(version));
  return key;
}

}  // namespace themis
