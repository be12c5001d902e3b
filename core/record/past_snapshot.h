// The past is the present with every later change undone. A commit that replaces or removes a
// document leaves the former record under its own version, and one that adds or removes an index
// entry notes what was there before. So the state of a key at some version is in the first such
// note after that version, and if there is none it is the present state.
#pragma once

#include "core/base/version.h"
#include "core/store/snapshot.h"

namespace themis {

struct PastView {
  FamilyId family = 0;  // the collection's main one, in which the snapshot has every document
  Version version = 0;
  bool with_deleted = false;  // the snapshot then comes from WithDeleted()
};

// Shows a collection's documents, their parts, and the entries of its value indexes and views as
// they were. All other keys, counts included, are those of the present. Like those of
// MergeIterators(), its iterators cannot turn round.
SnapshotPtr PastOfSnapshot(SnapshotPtr snapshot, const PastView& view);

// Whether the past of the index entries with this key is kept.
bool KeepsPastOfEntry(std::string_view key);

}  // namespace themis
