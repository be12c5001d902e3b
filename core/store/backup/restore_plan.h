// Which backup and which archived commits lead to a moment. Pure functions.
//
// Each commit names the one before it, so the archive is a tree: a restored store that goes on
// writing grows a new branch. A plan walks back from its last commit until it meets a backup.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/base/result.h"
#include "core/store/backup/backup_types.h"
#include "core/store/backup/segment.h"

namespace themis {

struct RestoreGoal {
  // The last version to include, or with `by_time` the last of its millisecond. Without it: the
  // chosen backup's, or else the latest.
  std::optional<Version> until;
  bool by_time = false;
  std::optional<BackupId> backup;  // to begin with
};

struct RestorePlan {
  struct Step {
    ArchiveSegment segment;
    Version until = 0;  // later commits in it are passed over
  };

  std::optional<BackupSummary> backup;  // none if the archive goes back to the store's birth
  std::vector<Step> steps;
};

// `segments` are in the order of their first versions, and `newest` is WalArchive::Newest(). Fails,
// and says what can be restored, unless the state at that moment is known for certain.
Result<RestorePlan> PlanRestore(std::span<const BackupSummary> backups,
                                std::span<const ArchiveSegment> segments, Version newest,
                                const RestoreGoal& goal);

// The segments that can be replayed on the state at `version`, in order.
std::vector<ArchiveSegment> SegmentsAfter(Version version,
                                          std::span<const ArchiveSegment> segments);
// The highest version that they lead to.
Version ReachOf(Version version, std::span<const ArchiveSegment> segments);

}  // namespace themis
