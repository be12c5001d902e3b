// A dropped collection takes its changes with it, so the change that tells of the drop is in the
// system family. It is kept for its collection's retention, and for the default one at least.
#pragma once

#include <string>
#include <string_view>

#include "core/database/changes/change_signal.h"
#include "core/database/collection.h"
#include "core/store/store.h"

namespace themis {

struct DropRecord {
  // The result borrows the bytes.
  static Result<DropRecord> Decode(std::string_view bytes);

  int64_t retention_ms = 0;  // 0 for ever
  std::string_view collection;
};

void RecordDrop(ChangeSignal& signal, Transaction& transaction, const Collection& collection);

// The version of the latest drop that has been pruned, or 0.
Result<Version> DropFloor(const Snapshot& snapshot);
Status PruneDrops(Store& store, Version present);

}  // namespace themis
