#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/filter/filter.h"
#include "core/record/document_record.h"
#include "core/record/field_parts.h"
#include "core/store/snapshot.h"

namespace themis {

class IndexSet;

// One collection at one moment: every read through it gives the same answer, however often it is
// repeated. Cheap to copy and thread-safe. Release it before the Database.
//
// A document that it gives has all its fields, except those with a policy that are not `wanted`.
// So a field that is lost, or whose key is, fails only the reads that need it.
struct CollectionReader {
  // Nothing if the document is absent or expired. The result borrows `id` and `buffer`.
  Result<std::optional<StoredDocument>> Get(std::string_view id, std::string& buffer,
                                            ReadMode mode = ReadMode::kNormal,
                                            const FieldTest& wanted = {}) const;

  // The document in a record, if it matches and has not expired. The result borrows `id`, `record`
  // and `scratch`.
  Result<std::optional<StoredDocument>> Select(std::string_view id, std::string_view record,
                                               const Filter& filter, const FieldTest& wanted,
                                               BaseEntity& scratch,
                                               ReadMode mode = ReadMode::kNormal) const;
  // The same whether it has expired or not.
  Result<StoredDocument> Open(std::string_view id, std::string_view record, const FieldTest& wanted,
                              BaseEntity& scratch, ReadMode mode = ReadMode::kNormal) const;

  Version version() const { return snapshot->version(); }

  SnapshotPtr snapshot;  // in which `family` has every document, whatever its policy
  FamilyId family = 0;
  std::shared_ptr<const IndexSet> indexes;
  const Keyring* keyring = nullptr;
  int64_t now_ms = 0;  // decides what has expired
  // False where compaction drops documents, which the stored count never hears of.
  bool count_is_stored = true;
  bool salvaging = false;  // lost fields are left out, and fail nothing
};

}  // namespace themis
