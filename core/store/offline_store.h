// Reads a store that no server has open, and changes none of its files.
#pragma once

#include <memory>
#include <vector>

#include "core/base/result.h"
#include "core/store/snapshot.h"
#include "core/store/store_options.h"

namespace themis {

struct OfflineStore {
  // The commits in its WAL are included. It opens though tables are lost; reads of those fail.
  static Result<OfflineStore> Open(const StoreOptions& options);

  std::shared_ptr<const void> files;  // outlives the snapshot
  std::vector<FamilyInfo> families;   // the system family first
  SnapshotPtr snapshot;
};

}  // namespace themis
