// The numbers that change with a collection's documents. They are one record, written in the same
// commit, so every snapshot has the ones that are true of it. It is in the system family, so that
// counts and inserts go on while the collection's own tables are in a bucket that does not answer.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "core/base/result.h"
#include "core/store/snapshot.h"
#include "core/store/transaction.h"

namespace themis {

struct IndexState {
  uint64_t entries = 0;
  uint32_t array_fields = 0;  // bit N is set once field N has met an array
  // During a build, the index has the entries of the documents up to this id and of no others.
  // While it goes through the history, this is a byte above every id and then the last key done.
  std::string built_through;
};

struct CollectionState {
  // An absent record reads as the state of an empty collection.
  static Result<CollectionState> Load(const Snapshot& snapshot, FamilyId family);
  static Result<CollectionState> Load(Transaction& transaction, FamilyId family);
  void Save(Transaction& transaction, FamilyId family) const;
  static void Erase(Transaction& transaction, FamilyId family);

  IndexState OfIndex(uint32_t id) const;

  uint64_t documents = 0;         // expired ones count until they are swept
  bool may_have_deleted = false;  // if not, an insert need not look for a soft-deleted document
  std::map<uint32_t, IndexState> indexes;
};

}  // namespace themis
