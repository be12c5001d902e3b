// Makes a store from a backup and the archived commits after it.
#pragma once

#include <functional>
#include <memory>

#include "core/base/result.h"
#include "core/store/backup/backup_types.h"
#include "core/store/backup/restore_plan.h"
#include "core/store/snapshot.h"
#include "core/store/store_options.h"

namespace themis {

struct RestoreOutcome {
  Version version = 0;
  uint64_t replayed_commits = 0;
};

// Reads only listings, and changes nothing.
Result<RestorePlan> PlanRestoreFrom(const BackupPlace& place, const RestoreGoal& goal);

// Writes the store that `into` names, which has no files yet. `adopt_rules` sees the restored state
// before the files are brought into their layouts. Unless this succeeds, the store never opens.
Result<RestoreOutcome> Restore(const BackupPlace& place, const RestorePlan& plan,
                               const StoreOptions& into,
                               const std::function<Status(const Snapshot&)>& adopt_rules);

}  // namespace themis
