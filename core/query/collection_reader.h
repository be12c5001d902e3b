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
  // Whether it sees other documents than the entries of text, n-gram, geo, vector, graph and TTL
  // indexes name. Those are then of no use.
  bool NeedsScan() const { return as_of || includes_deleted; }

  SnapshotPtr snapshot;  // in which `family` has every document, whatever its policy
  FamilyId family = 0;
  std::shared_ptr<const IndexSet> indexes;
  const Keyring* keyring = nullptr;
  int64_t now_ms = 0;  // of its moment, which decides what has expired
  // False for the past, and where compaction drops documents, which the stored count never hears
  // of.
  bool count_is_stored = true;
  bool salvaging = false;  // lost fields are left out, and fail nothing
  // Set if it reads the past. `snapshot` then has the documents, and the entries of value indexes
  // and views, as they were.
  std::optional<Version> as_of;
  int64_t present_ms = 0;         // for the past: a field that has expired since is gone there too
  bool includes_deleted = false;  // then `indexes` has none that a query could use
};

}  // namespace themis
