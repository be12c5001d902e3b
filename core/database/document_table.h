#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/result.h"
#include "core/database/collection.h"
#include "core/record/field_parts.h"
#include "core/store/transaction.h"

namespace themis {

// A document as a transaction finds it. Of the fields with a policy it has those that indexes need.
struct FoundDocument : StoredDocument {
  FamilyId home = 0;
  StoredDocument stored;
  std::shared_ptr<const BaseEntity> assembled;  // holds `fields`, if there are parts
};

// The records of one collection's documents within one transaction: which family each is in, and
// which of its fields are parts. It knows nothing of indexes or counts.
class DocumentTable {
 public:
  // All that storing one document writes, worked out before anything changes.
  struct Placement {
    FamilyId home = 0;
    bool deleted = false;
    std::string record;
    std::vector<FieldPart> parts;
    std::vector<std::pair<FamilyId, std::string>> part_values;  // those that are new
  };

  struct Row {
    std::string key;
    std::string record;
    FamilyId home = 0;
  };

  // The arguments outlive it.
  DocumentTable(const Collection& collection, const Keyring& keyring, Transaction& transaction,
                int64_t now_ms);

  // The result borrows `id` and `buffer`.
  Result<std::optional<FoundDocument>> Find(std::string_view id, std::string& buffer) const;
  Result<std::optional<FoundDocument>> FindDeleted(std::string_view id, std::string& buffer) const;
  // The home that has this key, if any.
  Result<std::optional<FamilyId>> Locate(std::string_view key, std::string& record) const;
  Result<FoundDocument> Open(std::string_view id, std::string_view record, FamilyId home) const;
  // With the wanted fields too. The result borrows `found` and `scratch`.
  Result<StoredDocument> Complete(const FoundDocument& found, const FieldTest& wanted,
                                  BaseEntity& scratch) const;
  // The first few records of a range, from all homes. `reached_end` says whether they are the last.
  Result<std::vector<Row>> FirstRows(KeyRange range, bool& reached_end) const;

  // `unchanged` is the whole of `old` if this is a change to it and no new document: fields that
  // are equal there keep the time at which they were written.
  Result<Placement> Place(const StoredDocument& document, FamilyId home, const FoundDocument* old,
                          ValueView unchanged) const;
  Status Store(std::string_view id, Placement placement, const FoundDocument* old);
  Status Remove(const FoundDocument& old);
  // Deletes it softly: its parts and attachments stay as they are.
  void Hide(const FoundDocument& old);

  // Reads parts at their documents' keys.
  const PartCodec& codec() const { return codec_; }

 private:
  Result<std::optional<FoundDocument>> FindAt(std::string_view key, std::string_view id,
                                              std::string& buffer) const;
  Status RemoveLeftovers(const FoundDocument& old, const Placement& next);

  const Collection& collection_;
  Transaction& transaction_;
  const PartCodec codec_;
};

// Whether every field is stored as the collection's policies now want it, with none past its time.
Result<bool> Conforms(const StoredDocument& stored, const Collection& collection,
                      const Keyring& keyring, int64_t now_ms);

// A key of this kind that names a record at the time when the first of its fields expires. Empty if
// none does.
std::string ExpiryKey(KeyKind kind, std::string_view name, std::span<const FieldPart> parts);
// In each home: those keys up to this time.
KeyRange FieldsExpiredBy(KeyKind kind, int64_t now_ms);

}  // namespace themis
