// How changes are stored (docs/changes.md): one record for each commit and collection, in the
// collection's main family. The keys descend, so that the newest lie next to the documents.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/record/document_record.h"
#include "core/store/family.h"

namespace themis {

// The values are stored.
enum class ChangeKind : uint8_t {
  kInsert,
  kUpdate,
  kDelete,
  kExpire,
  kDrop,
  kRestore,
  kSoftDelete,
  kPurge
};

// "insert", "update", "delete", "expire" or "drop".
std::string_view OperationName(ChangeKind kind);
// "restored", "soft" or "purged" for the kinds that share an operation, and otherwise empty.
std::string_view QualifierName(ChangeKind kind);
ChangeKind ChangeKindOf(Ending ending);

std::string ChangesKey(Version version);
Version VersionOfChanges(std::string_view key);
// The records from this version on, and up to it. Each range has the newest first.
KeyRange ChangesFrom(Version version);
KeyRange ChangesUpTo(Version version);

struct StoredChange {
  uint32_t ordinal = 0;
  ChangeKind kind = ChangeKind::kInsert;
  std::string_view id;
};

struct ChangeRecord {
  // The result borrows the bytes, and has at least one change.
  static Result<ChangeRecord> Decode(std::string_view bytes);
  // The bytes before the changes.
  std::string EncodeHead() const;
  // `ordinal_before` is that of the change before it in the record, or 0.
  static void Append(std::string& bytes, const StoredChange& change, uint32_t ordinal_before);

  bool has_values = false;
  // Under `fifo`, which drops records unasked: the version of the one before, or 0.
  Version previous = 0;
  std::vector<StoredChange> changes;
};

}  // namespace themis
