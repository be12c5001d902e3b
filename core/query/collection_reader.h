#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/index/document_record.h"
#include "core/store/snapshot.h"

namespace themis {

class IndexSet;

// One collection at one moment: every read through it gives the same answer, however often it is
// repeated. Cheap to copy and thread-safe. Release it before the Database.
struct CollectionReader {
  // Nothing if the document is absent or expired. The result borrows `id` and `buffer`.
  Result<std::optional<StoredDocument>> Get(std::string_view id, std::string& buffer,
                                            ReadMode mode = ReadMode::kNormal) const;
  bool IsExpired(const StoredDocument& document) const;
  Version version() const { return snapshot->version(); }

  SnapshotPtr snapshot;
  FamilyId family = 0;
  std::shared_ptr<const IndexSet> indexes;
  int64_t now_ms = 0;  // decides what has expired
  // False where compaction drops documents, which the stored count never hears of.
  bool count_is_stored = true;
};

}  // namespace themis
