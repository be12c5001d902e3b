#include "core/index/ttl_index.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "core/base/clock.h"
#include "core/base/enum_names.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/path_values.h"
#include "core/index/definition.h"

namespace themis {
namespace {

constexpr std::array<std::string_view, 2> kFromNames = {"write", "field"};
constexpr double kMaxTtlSeconds = 1e11;
// As seconds this is in the year 5138, and as milliseconds in 1973.
constexpr double kLeastMilliseconds = 1e11;
// Far enough from the ends of an int64_t that adding a TTL cannot overflow.
constexpr double kFarthestMs = 1e18;

std::optional<int64_t> TimeOf(ValueView value) {
  if (value.is_string()) return ParseTime(value.AsString());
  if (!value.is_number()) return std::nullopt;
  const double number = value.AsDouble();
  const double unix_ms = number >= kLeastMilliseconds ? number : number * 1000;
  return std::llround(std::clamp(unix_ms, -kFarthestMs, kFarthestMs));
}

Result<int64_t> ParseTtlMs(ValueView seconds, TtlIndex::From from) {
  if (!seconds.is_number() || seconds.AsDouble() < 0 || seconds.AsDouble() > kMaxTtlSeconds) {
    return Error(Code::kInvalidRequest,
                 "a ttl index needs 'ttl_seconds', a number from 0 to {:.0f}, but has {}",
                 kMaxTtlSeconds, Excerpt(seconds));
  }
  const int64_t ttl_ms = std::llround(seconds.AsDouble() * 1000);
  if (ttl_ms == 0 && from == TtlIndex::From::kWrite) {
    return Error(Code::kInvalidRequest,
                 "with a 'ttl_seconds' of 0 every document would expire as it is written; to "
                 R"(expire at the time in a field, add "from":"field")");
  }
  return ttl_ms;
}

}  // namespace

Result<IndexPtr> TtlIndex::Make(IndexIdentity identity, ValueView definition) {
  THEMIS_TRY(CheckMembers(definition, "a ttl index", {"type", "fields", "ttl_seconds", "from"}));
  Shape shape;
  THEMIS_ASSIGN(const std::optional<std::string_view> from, StringMember(definition, "from"));
  THEMIS_ASSIGN(shape.from, ParseEnum<From>("from", kFromNames, from.value_or("write")));
  THEMIS_ASSIGN(const std::vector<FieldPath> fields, PathsMember(definition, "fields"));
  if (fields.size() > 1 || (fields.empty() && shape.from == From::kField)) {
    return Error(Code::kInvalidRequest, "the 'fields' of this ttl index must name one field");
  }
  if (!fields.empty()) shape.field = fields.front();
  THEMIS_ASSIGN(shape.ttl_ms, ParseTtlMs(definition.Find("ttl_seconds"), shape.from));

  ValueBuilder canonical;
  canonical.BeginObject().Key("type").String("ttl");
  AddFields(canonical, fields);
  canonical.Key("ttl_seconds")
      .Add(shape.ttl_ms % 1000 == 0 ? Value::Int(shape.ttl_ms / 1000)
                                    : Value::Double(static_cast<double>(shape.ttl_ms) / 1000));
  canonical.Key("from").String(kFromNames[static_cast<size_t>(shape.from)]);
  return std::make_shared<TtlIndex>(std::move(identity), canonical.End().Finish(),
                                    std::move(shape));
}

TtlIndex::TtlIndex(IndexIdentity identity, Value definition, Shape shape)
    : Index(std::move(identity), std::move(definition), {KeyKind::kTtlIndex}),
      shape_(std::move(shape)) {}

Result<std::optional<int64_t>> TtlIndex::ExpiryOf(const StoredDocument& document) const {
  const int64_t after_write_ms = UnixMsOf(document.version) + shape_.ttl_ms;
  if (!shape_.field) return after_write_ms;

  std::vector<ValueView> values;
  ReachValues(document, *shape_.field, values);
  std::erase_if(values, [](ValueView value) { return !IsGiven(value); });
  if (values.empty()) return std::nullopt;
  if (shape_.from == From::kWrite) return after_write_ms;

  const std::optional<int64_t> start_ms = TimeOf(values.front());
  if (start_ms && values.size() == 1) return *start_ms + shape_.ttl_ms;
  return Error(Code::kInvalidValue,
               "the ttl index '{}' needs one time in the field {}, but the document {} has {}; use "
               "RFC 3339 with an offset, a date, Unix seconds or milliseconds, or null",
               name(), Excerpt(shape_.field->text()), Excerpt(document.id),
               values.size() == 1 ? Excerpt(values.front()) : "several values");
}

std::string TtlIndex::KeyAt(int64_t unix_ms) const {
  std::string key = KeyPrefix(KeyKind::kTtlIndex);
  KeySchema::AppendValue(key, Value::Int(unix_ms));
  return key;
}

KeyRange TtlIndex::ExpiredBy(int64_t now_ms) const {
  return {KeyPrefix(KeyKind::kTtlIndex), KeyAt(now_ms + 1)};
}

bool TtlIndex::Reads(std::string_view field) const {
  return shape_.field && shape_.field->StartsAt(field);
}

Result<IndexEntries> TtlIndex::EntriesOf(const StoredDocument& document) const {
  THEMIS_ASSIGN(const std::optional<int64_t> expiry_ms, ExpiryOf(document));
  IndexEntries result;
  if (!expiry_ms) return result;
  KeySchema::AppendId(result.entries.emplace_back(IndexEntry{KeyAt(*expiry_ms)}).key, document.id);
  return result;
}

}  // namespace themis
