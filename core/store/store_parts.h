// The inside of a store, for the backups beside it.
#pragma once

#include <memory>

#include "core/store/committer.h"
#include "core/store/wal_hold.h"

namespace themis {

struct StoreParts {
  Medium& medium;
  Committer& committer;
  std::shared_ptr<WalHold> wal_hold;  // null unless StoreOptions::hold_wals is set
};

}  // namespace themis
