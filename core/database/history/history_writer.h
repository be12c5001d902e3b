#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <unordered_set>

#include "core/database/history/record_copies.h"
#include "core/index/collection_state.h"

namespace themis {

// Keeps what one transaction undoes in one collection, as past_snapshot.h reads it. A first version
// costs nothing but the notes of its index entries. Without history it only removes. The arguments
// outlive it.
class HistoryWriter {
 public:
  HistoryWriter(const Collection& collection, Transaction& transaction, const DocumentTable& table,
                RecordCopies& copies)
      : collection_(collection), transaction_(transaction), table_(table), copies_(copies) {}

  // Of the work on index entries so far.
  size_t size_bytes() const { return size_bytes_; }

  // Call it before the document's record changes.
  Status End(const FoundDocument& old, Ending how);
  // A document's entries in one index change in this commit.
  void NoteEntries(const IndexEntries& before, const IndexEntries& after);

  // Removes a document's past from the history, the indexes and the changefeed's values. `current`
  // is what it is or was in this commit, if anything. False if it had no past.
  Result<bool> Purge(std::string_view id, const FoundDocument* current);
  // Removes the past of an index.
  void Clear(const Index& index);

  // These two give an index that is being built the notes that it would have had from the start.
  // The first is for a version that has these entries.
  Status BackfillArrival(const Index& index, const StoredDocument& document,
                         const IndexEntries& entries);
  // Goes through the next few copies after this key. Gives the last, or nothing at the end.
  Result<std::optional<std::string>> Backfill(const Index& index, std::string_view after,
                                              IndexState& state);

 private:
  bool enabled() const { return collection_.settings.history.enabled; }
  // Notes the entries of `a` that `b` lacks.
  void NoteDifference(const IndexEntries& a, const IndexEntries& b, Version version,
                      bool was_present);
  Result<IndexEntries> EntriesOfVersion(const Index& index, const StoredDocument& document);
  Status PurgeEntries(const StoredDocument& document, std::unordered_set<std::string>& done);

  const Collection& collection_;
  Transaction& transaction_;
  const DocumentTable& table_;
  RecordCopies& copies_;
  // Of several changes to an entry in this commit, the first says what was there before it.
  std::unordered_set<std::string> noted_;
  size_t size_bytes_ = 0;
};

}  // namespace themis
