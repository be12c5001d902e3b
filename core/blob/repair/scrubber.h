// Finds rot before it is needed. Thread-safe.
#pragma once

#include <vector>

#include "core/blob/repair/reconciler.h"
#include "core/blob/repair/target_keeper.h"

namespace themis {

struct ScrubReport {
  uint64_t checked = 0;   // blobs
  uint64_t corrupt = 0;   // blobs with a damaged or missing fragment, and damaged catalog copies
  uint64_t repaired = 0;  // of those
  std::vector<BlobId> lost;
};

class Scrubber {
 public:
  Scrubber(BlobContext& context, Reconciler& reconciler, TargetKeeper& keeper)
      : context_(context), reconciler_(reconciler), keeper_(keeper) {}

  // Reads every fragment. Without `repair`, what it finds is reported and left as it is.
  Result<ScrubReport> ScrubAll(bool repair, const Progress& progress);
  // Verifies one blob and mends it, without waiting for absent targets.
  Status Repair(BlobId id, const std::stop_token& stop);
  // Verifies the blobs whose turn has come by the schedule, until the bell rings.
  void ScrubDue(const std::stop_token& stop);

 private:
  void NoteVerified(const std::vector<BlobId>& ids);

  BlobContext& context_;
  Reconciler& reconciler_;
  TargetKeeper& keeper_;
  // For ScrubDue() alone: blobs that it could not see whole, and when it tried.
  std::map<BlobId, int64_t> tried_ms_;
  int64_t journals_checked_ms_ = 0;
};

}  // namespace themis
