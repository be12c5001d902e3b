// A soft-deleted document keeps its record and its home, under a kind of key of its own. So no
// scan, count or index build meets it unless it asks.
#pragma once

#include <string>
#include <string_view>

#include "core/store/snapshot.h"

namespace themis {

// KeySchema::IdOfEntityKey() gives the id back.
std::string DeletedKey(std::string_view id);
KeyRange AllDeleted();

// A snapshot in which the soft-deleted documents of a family seem to be among the others.
SnapshotPtr WithDeleted(SnapshotPtr snapshot, FamilyId family);

}  // namespace themis
