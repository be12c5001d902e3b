// Lists each edge under the vertex that it leaves and the one that it enters. docs/graphs.md has
// the formats.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/entity/field_path.h"
#include "core/index/index.h"

namespace themis {

// Which of a vertex's edges.
enum class EdgeSide : uint8_t { kOut, kIn };

struct EdgeEnds {
  std::string from;
  std::string to;
};

class GraphIndex final : public Index {
 public:
  // Each side's vertices are spread over this many buckets. A bucket's stamp is a tally of hashes
  // of its entries, so whatever was read under a stamp holds in every snapshot with that stamp.
  static constexpr size_t kBuckets = 256;

  struct Shape {
    FieldPath from;
    FieldPath to;
    std::optional<std::string> vertices;  // the collection whose ids the fields hold
  };

  static Result<IndexPtr> Make(IndexIdentity identity, ValueView definition);
  GraphIndex(IndexIdentity identity, Value definition, Shape shape);

  const std::optional<std::string>& vertices() const { return shape_.vertices; }

  // Nothing if either is absent or null. kInvalidValue if either is something else than an id.
  Result<std::optional<EdgeEnds>> EndsOf(const DocumentView& document) const;

  // What follows in each key is the other vertex as a value, and the edge's id.
  std::string EdgesPrefix(EdgeSide side, std::string_view vertex) const;
  static size_t BucketOf(std::string_view vertex);
  std::string StampKey(EdgeSide side, size_t bucket) const;

  FamilyRole family_role() const override { return FamilyRole::kGraph; }
  Result<IndexEntries> EntriesOf(const StoredDocument& document) const override;
  bool Reads(std::string_view field) const override;
  bool HoldsEntries(KeyKind kind) const override { return kind != KeyKind::kGraphStamp; }

 private:
  Result<std::optional<std::string>> EndAt(const DocumentView& document,
                                           const FieldPath& field) const;

  Shape shape_;
};

}  // namespace themis
