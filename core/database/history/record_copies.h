// A copy is a document's record, kept for the history or the changefeed. It is in the home that the
// document had. Its parts stay encrypted, and each is under the copy's key in its field's family.
// So a copy has the policies of its data. Memory-only fields are never copied.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "core/database/document_table.h"
#include "core/query/collection_reader.h"

namespace themis {

// The document in a copy that a reader's snapshot has. It borrows `id`, `record` and `scratch`.
Result<StoredDocument> OpenCopy(const CollectionReader& reader, std::string_view key,
                                std::string_view id, std::string_view record, BaseEntity& scratch);

// The copies of one collection within one transaction. The arguments outlive it.
class RecordCopies {
 public:
  RecordCopies(const Collection& collection, Transaction& transaction, const DocumentTable& table)
      : collection_(collection), transaction_(transaction), table_(table) {}

  // Of all that it has written.
  size_t size_bytes() const { return size_bytes_; }

  // Takes a document as it is stored at this point of the transaction.
  Status Save(const std::string& key, const StoredDocument& stored, FamilyId home);
  // With the fields that indexes need. The result borrows `id`, `record` and `scratch`.
  Result<StoredDocument> OpenForIndexes(std::string_view key, std::string_view id,
                                        std::string_view record, BaseEntity& scratch) const;
  // Stores its fields as their policies now want. False if they were, or if it is gone.
  Result<bool> Conform(const std::string& key, FamilyId home);
  Status Remove(const std::string& key, const StoredDocument& stored, FamilyId home);

 private:
  void Put(FamilyId family, std::string key, std::string bytes);
  void PutRecord(const std::string& key, FamilyId home, std::string record,
                 std::span<const FieldPart> parts);
  // Removes what the old record had beside itself, except the parts that stay where they are.
  Status RemoveParts(const std::string& key, const StoredDocument& old, FamilyId home,
                     std::span<const FieldPart> next);

  const Collection& collection_;
  Transaction& transaction_;
  const DocumentTable& table_;
  size_t size_bytes_ = 0;
};

}  // namespace themis
