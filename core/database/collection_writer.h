#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/database/changes/change_writer.h"
#include "core/database/context.h"
#include "core/database/document_table.h"
#include "core/database/history/history_writer.h"
#include "core/index/collection_state.h"
#include "core/record/document_record.h"
#include "core/store/transaction.h"

namespace themis {

// A document's entries for each index of a collection, in the order of its slots.
using PreparedEntries = std::vector<IndexEntries>;

// The costly part of a write, which any thread can do ahead of the commit: checks the schema, and
// works out the entries that do not depend on the version.
Result<PreparedEntries> PrepareDocument(const Collection& collection, const DocumentView& document);

// Changes one collection within one transaction, and keeps its documents, the entries of every
// index, its counts, its history and its changefeed in step. All changes to documents go through
// here.
class CollectionWriter {
 public:
  // Writers that share a transaction share `changes`, the number of changes that it has so far.
  CollectionWriter(DatabaseContext& context, Transaction& transaction, CollectionPtr collection,
                   uint32_t* changes = nullptr);

  const CollectionPtr& collection() const { return collection_; }
  uint64_t expired() const { return expired_; }
  // Of the index entries, copies and rewritten documents so far. A small document can have very
  // many, so callers that handle several must watch this.
  size_t entry_bytes() const { return entry_bytes_ + copies_.size_bytes() + history_.size_bytes(); }

  // A document that has expired is removed here and now, and counts as absent. The result borrows
  // `id` and `buffer`.
  Result<std::optional<FoundDocument>> Find(std::string_view id, std::string& buffer);
  Result<std::optional<FoundDocument>> FindDeleted(std::string_view id, std::string& buffer);
  // With the wanted fields too. The result borrows `found` and `scratch`.
  Result<StoredDocument> Complete(const FoundDocument& found, const FieldTest& wanted,
                                  BaseEntity& scratch) const {
    return table_.Complete(found, wanted, scratch);
  }

  // `old` is what Find() gave, or for a restore FindDeleted(), and `unchanged` is as for
  // DocumentTable::Place(). If the document is refused, nothing that can be seen has changed.
  Status Put(const DocumentView& fields, FamilyId home, const FoundDocument* old,
             ValueView unchanged, PreparedEntries entries);
  Status Erase(const FoundDocument& old, Ending how);
  // Erases the document, if there is one, and all that is kept of its past. False if there was
  // neither.
  Result<bool> Purge(std::string_view id, const FoundDocument* old);
  // Stores its fields as their policies now want, under the same version. False if they were.
  Result<bool> Conform(const FoundDocument& found);

  struct BuildStep {
    uint64_t documents = 0;  // in this step
    uint64_t total = 0;      // in the collection
    bool finished = false;
  };
  // Adds the next few documents to an index that is not ready, and after them their history.
  Result<BuildStep> Build(const Index& index);
  // Removes every entry of an index.
  Status Clear(const Index& index);
  // Adds this to the stored number of documents, modulo 2^64.
  Status CorrectCount(uint64_t difference);

  // Call it last, once.
  void Finish();

 private:
  Result<CollectionState*> State();
  // From now on, inserts look for soft-deleted documents.
  Status ExpectDeleted();
  // The state of an index that has this document's entries, and otherwise null.
  Result<IndexState*> StateIfCovering(const IndexSlot& slot, std::string_view id);
  Status BuildFromDocuments(const Index& index, IndexState& progress, BuildStep& step);
  Status CheckClaims(const Index& index, std::string_view id, const IndexEntries& entries);
  Status Reindex(std::string_view id, const FoundDocument* old, PreparedEntries entries);
  // Takes a document that is not soft-deleted out of the indexes and the count.
  Status Withdraw(const FoundDocument& old);
  // True if the document had expired.
  Result<bool> EraseIfExpired(const FoundDocument& document);

  DatabaseContext& context_;
  Transaction& transaction_;
  const CollectionPtr collection_;
  const int64_t now_ms_;
  DocumentTable table_;
  RecordCopies copies_;
  HistoryWriter history_;
  ChangeWriter changes_;
  std::optional<CollectionState> state_;  // loaded when first needed
  bool state_changed_ = false;
  uint64_t expired_ = 0;
  size_t entry_bytes_ = 0;
};

struct Tidying {
  uint64_t expired = 0;
  uint64_t rewritten = 0;
};

// Looks at each document in a small commit: removes it if it has expired, and otherwise makes it
// conform. Adds to `done` as it goes.
Status TidyDocuments(DatabaseContext& context, const Collection& collection,
                     std::span<const std::string> ids, Tidying& done);

}  // namespace themis
