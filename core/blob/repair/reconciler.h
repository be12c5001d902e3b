// Closes the difference between the layouts that policies want and those that blobs have. Repair,
// re-encoding, tier moves and draining are all this one step. Thread-safe.
#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <set>

#include "core/base/jobs.h"
#include "core/blob/io/blob_files.h"
#include "core/blob/repair/pacer.h"
#include "core/blob/repair/verifier.h"

namespace themis {

class Reconciler {
 public:
  using Filter = std::function<bool(const BlobRecord&)>;

  struct Manner {
    bool impatient = false;  // does not wait for targets that are expected back
    bool limited = false;    // keeps to the rate limit
    // For Verify(): background work leaves what it finds alone for an hour, or until a target
    // changes.
    bool report_only = false;
  };

  Reconciler(BlobContext& context, BlobFiles& files) : context_(context), files_(files) {}

  // Brings the chosen blobs to their policy, the most endangered first, as far as the targets
  // allow. It goes on after a failure, and gives the first.
  Status Settle(const Filter& filter, Manner manner, const Progress& progress);
  Status SettleOne(BlobId id, Manner manner, const std::stop_token& stop);
  // The open logs alone. They are never held up by other work.
  Status MendLogs();

  // One round of background work on everything else. It ends early when the bell rings, so that a
  // new danger comes first, and gives true if there may be more to do.
  bool Round(const std::stop_token& stop);

  // Reads the blob's fragments while no repair changes them.
  Result<Verdict> Verify(BlobId id, Manner manner, const std::stop_token& stop);

 private:
  class Turn;
  // When background work next looks at a blob, unless the targets change before.
  struct Pause {
    int64_t until_ms = 0;
    RosterPtr roster;
  };

  std::vector<BlobId> Backlog(const Survey& survey, const Filter& filter, bool impatient) const;
  Status SettleInTurn(BlobId id, Manner manner, const std::stop_token& stop);
  // Does nothing while the blob is paused, and pauses it after a failure.
  Status SettleInBackground(BlobId id, Manner manner, const std::stop_token& stop);
  Pacer PacerFor(BlobId id, bool limited, const std::stop_token& stop);
  bool IsPaused(BlobId id, const Survey& survey);
  void SetPaused(BlobId id, const Survey& survey, int64_t pause_ms);
  void RecheckUnreadable(const std::stop_token& stop);

  BlobContext& context_;
  BlobFiles& files_;
  RateLimit limit_;

  std::mutex mutex_;
  std::condition_variable_any turn_ended_;
  std::set<BlobId> busy_;
  // Work without a limit waits for these, so whoever has the turn goes without one too.
  std::multiset<BlobId> hurried_;
  std::map<BlobId, Pause> paused_;
};

}  // namespace themis
