#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/entity/field_path.h"
#include "core/filter/geo/cell.h"
#include "core/filter/geo/point.h"
#include "core/index/index.h"

namespace themis {

// The value of an entry: the points that a document has in one of the smallest cells.
struct GeoEntry {
  // Replaces what it holds, so that one can serve many entries.
  Status Decode(std::string_view record);
  std::string Encode() const;

  std::vector<GeoPoint> points;
  bool has_siblings = false;  // the document has other entries
};

// Has an entry for each smallest cell in which a document has a point.
class GeoIndex final : public Index {
 public:
  static Result<IndexPtr> Make(IndexIdentity identity, ValueView definition);
  GeoIndex(IndexIdentity identity, Value definition, std::vector<FieldPath> fields);

  Result<IndexEntries> EntriesOf(const StoredDocument& document) const override;
  bool Reads(std::string_view field) const override;

  // One that holds points, or the longitude and the latitude.
  const std::vector<FieldPath>& fields() const { return fields_; }
  // None if the fields are absent or null. Fails with kInvalidValue if they hold something else.
  Result<std::vector<GeoPoint>> PointsOf(const DocumentView& document) const;

  // After it come the number of a cell, and an id.
  std::string Prefix() const { return KeyPrefix(KeyKind::kGeo); }
  KeyRange KeysIn(GeoCell cell) const;

 private:
  std::string CellPrefix(uint64_t number) const;
  Result<std::vector<GeoPoint>> PointsInOneField(const DocumentView& document) const;
  Result<std::vector<GeoPoint>> PointsInTwoFields(const DocumentView& document) const;

  std::vector<FieldPath> fields_;
};

}  // namespace themis
