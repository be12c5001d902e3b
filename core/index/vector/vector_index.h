// Stores each document's vector, and a log of which of them each commit changed. Searches use a
// copy in memory (vector_copy.h), which follows that log. docs/vectors.md has the formats.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/version.h"
#include "core/entity/field_path.h"
#include "core/index/index.h"
#include "core/index/vector/distance.h"
#include "core/index/vector/hnsw_shape.h"

namespace themis {

class VectorIndex final : public Index {
 public:
  static Result<IndexPtr> Make(IndexIdentity identity, ValueView definition, size_t max_dimensions);
  VectorIndex(IndexIdentity identity, Value definition, FieldPath field, VectorSpace space,
              HnswShape shape);

  const VectorSpace& space() const { return space_; }
  HnswShape shape() const { return shape_; }

  // The numbers of an array or a $vector. Fails with kInvalidValue, and a message that goes on from
  // the name of the value: "has 3 dimensions, but…".
  Result<std::vector<float>> ReadVector(ValueView value) const;
  // Nothing if the field is absent or null.
  Result<std::optional<std::vector<float>>> VectorOf(const DocumentView& document) const;

  std::string EntryKey(std::string_view id) const;
  KeyRange AllEntries() const { return KeyRange::WithPrefix(KeyPrefix(KeyKind::kVector)); }
  // Takes an entry's value. Fails with kUnsupportedFormat or kCorruption.
  Result<std::vector<float>> PointOfEntry(std::string_view record) const;

  // The log of the commits after one version and through another. Its keys end in ids.
  KeyRange LogBetween(Version after, Version through) const;
  // Of the keys under which links are saved.
  std::string LinksPrefix() const { return KeyPrefix(KeyKind::kVectorLinks); }

  FamilyRole family_role() const override { return FamilyRole::kVector; }
  Result<IndexEntries> EntriesOf(const StoredDocument& document) const override;
  bool Reads(std::string_view field) const override { return field_.StartsAt(field); }
  void NoteChange(Transaction& transaction, std::string_view id) const override;
  bool HoldsEntries(KeyKind kind) const override { return kind == KeyKind::kVector; }

 private:
  std::string LogKey(Version version) const;

  FieldPath field_;
  VectorSpace space_;
  HnswShape shape_;
};

}  // namespace themis
