#include "core/index/geo/geo_index.h"

#include <algorithm>
#include <bit>
#include <map>
#include <optional>
#include <utility>

#include "core/base/coding.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/path_values.h"
#include "core/index/definition.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

// Bounds what one document adds to a commit.
constexpr size_t kMaxPoints = 100'000;

std::vector<ValueView> ValuesAt(const DocumentView& document, const FieldPath& path) {
  std::vector<ValueView> values;
  ReachValues(document, path, values);
  return values;
}

}  // namespace

Status GeoEntry::Decode(std::string_view record) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "an entry of a geo index"));
  ByteReader reader(body);
  has_siblings = reader.Fixed<uint8_t>() != 0;
  points.clear();
  while (!reader.done()) {
    GeoPoint& point = points.emplace_back();
    point.longitude = std::bit_cast<double>(reader.Fixed<uint64_t>());
    point.latitude = std::bit_cast<double>(reader.Fixed<uint64_t>());
  }
  if (reader.ok() && !points.empty()) return {};
  return Error(Code::kCorruption, "an entry of a geo index is cut short; rebuild the index");
}

std::string GeoEntry::Encode() const {
  std::string record = {kRecordFormat, static_cast<char>(has_siblings)};
  for (const GeoPoint point : points) {
    PutFixed(record, std::bit_cast<uint64_t>(point.longitude));
    PutFixed(record, std::bit_cast<uint64_t>(point.latitude));
  }
  return record;
}

Result<IndexPtr> GeoIndex::Make(IndexIdentity identity, ValueView definition) {
  THEMIS_TRY(CheckMembers(definition, "a geo index", {"type", "fields"}));
  THEMIS_ASSIGN(std::vector<FieldPath> fields, PathsMember(definition, "fields"));
  if (fields.empty() || fields.size() > 2) {
    return Error(Code::kInvalidRequest,
                 "the 'fields' of a geo index must name one field that holds points, or the "
                 "longitude and then the latitude");
  }
  ValueBuilder canonical;
  canonical.BeginObject().Key("type").String("geo");
  AddFields(canonical, fields);
  return std::make_shared<GeoIndex>(std::move(identity), canonical.End().Finish(),
                                    std::move(fields));
}

GeoIndex::GeoIndex(IndexIdentity identity, Value definition, std::vector<FieldPath> fields)
    : Index(std::move(identity), std::move(definition), {KeyKind::kGeo}),
      fields_(std::move(fields)) {}

bool GeoIndex::Reads(std::string_view field) const {
  return std::ranges::any_of(fields_, [&](const FieldPath& path) { return path.StartsAt(field); });
}

Result<std::vector<GeoPoint>> GeoIndex::PointsOf(const DocumentView& document) const {
  return fields_.size() == 1 ? PointsInOneField(document) : PointsInTwoFields(document);
}

Result<std::vector<GeoPoint>> GeoIndex::PointsInOneField(const DocumentView& document) const {
  std::vector<GeoPoint> points;
  const auto add = [&](ValueView value) {
    const std::optional<GeoPoint> point = GeoPoint::From(value);
    if (point) points.push_back(*point);
    return point || !IsGiven(value);
  };
  for (const ValueView value : ValuesAt(document, fields_.front())) {
    if (add(value)) continue;
    bool valid = value.is_array();
    for (const ValueView element : value.elements()) valid = valid && add(element);
    if (valid) continue;
    return Error(
        Code::kInvalidValue, "the geo index '{}' needs {} to be {}, but the document {} has {}",
        name(), Excerpt(fields_.front().text()), kPointForms, Excerpt(document.id), Excerpt(value));
  }
  return points;
}

Result<std::vector<GeoPoint>> GeoIndex::PointsInTwoFields(const DocumentView& document) const {
  std::vector<ValueView> longitudes = ValuesAt(document, fields_[0]);
  std::vector<ValueView> latitudes = ValuesAt(document, fields_[1]);
  // Paths through one array of objects give a pair for each object.
  const size_t count = std::max(longitudes.size(), latitudes.size());
  longitudes.resize(count);
  latitudes.resize(count);
  std::vector<GeoPoint> points;
  for (size_t i = 0; i < count; ++i) {
    if (!IsGiven(longitudes[i]) || !IsGiven(latitudes[i])) continue;
    const std::optional<GeoPoint> point = GeoPoint::From(longitudes[i], latitudes[i]);
    if (!point) {
      return Error(Code::kInvalidValue,
                   "the geo index '{}' needs {} to be a longitude from -180 to 180 and {} a "
                   "latitude from -90 to 90, but the document {} has {} and {}",
                   name(), Excerpt(fields_[0].text()), Excerpt(fields_[1].text()),
                   Excerpt(document.id), Excerpt(longitudes[i]), Excerpt(latitudes[i]));
    }
    points.push_back(*point);
  }
  return points;
}

Result<IndexEntries> GeoIndex::EntriesOf(const StoredDocument& document) const {
  THEMIS_ASSIGN(const std::vector<GeoPoint> points, PointsOf(document));
  if (points.size() > kMaxPoints) {
    return Error(Code::kInvalidValue,
                 "the document {} has {} points for the geo index '{}', and {} is the most",
                 Excerpt(document.id), points.size(), name(), kMaxPoints);
  }
  std::map<uint64_t, GeoEntry> cells;
  for (const GeoPoint point : points) cells[GeoCell::Of(point).first()].points.push_back(point);
  IndexEntries result;
  for (auto& [number, entry] : cells) {
    entry.has_siblings = cells.size() > 1;
    result.entries.push_back({CellPrefix(number), EntryRole::kPrimary, entry.Encode()});
    KeySchema::AppendId(result.entries.back().key, document.id);
  }
  return result;
}

KeyRange GeoIndex::KeysIn(GeoCell cell) const {
  return {CellPrefix(cell.first()), CellPrefix(cell.last() + 1)};
}

std::string GeoIndex::CellPrefix(uint64_t number) const {
  std::string key = Prefix();
  KeySchema::AppendValue(key, Value::Uint(number));
  return key;
}

}  // namespace themis
