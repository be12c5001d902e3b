// The numbers that change with a collection's documents. They are one record in the collection's
// own family, written in the same commit, so every snapshot has the ones that are true of it.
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
  std::string built_through;
};

struct CollectionState {
  // An absent record reads as the state of an empty collection.
  static Result<CollectionState> Load(const Snapshot& snapshot, FamilyId family);
  static Result<CollectionState> Load(Transaction& transaction, FamilyId family);
  void Save(Transaction& transaction, FamilyId family) const;

  IndexState OfIndex(uint32_t id) const;

  uint64_t documents = 0;  // expired ones count until they are swept
  std::map<uint32_t, IndexState> indexes;
};

}  // namespace themis
