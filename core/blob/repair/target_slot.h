// One configured location, and whatever is there.
#pragma once

#include <memory>

#include "core/blob/catalog/quorum.h"
#include "core/blob/state/context.h"

namespace themis {

// For one thread at a time.
class TargetSlot {
 public:
  TargetSlot(TargetSpec target_spec, const BlobContext& context);
  ~TargetSlot();
  TargetSlot(const TargetSlot&) = delete;
  TargetSlot& operator=(const TargetSlot&) = delete;

  const std::string& location() const { return spec.target->location(); }
  bool is_bucket() const { return spec.target->is_bucket(); }
  const DiskPtr& disk() const { return disk_; }

  // Waits until no call is under way, or one has hung. Until then the target cannot be probed.
  void AwaitCalls() const;
  // Attaches afresh and looks, writing nothing unless `create` makes a missing directory. Fails
  // only if another server is there or the format is newer.
  Result<Sighting> Probe(bool create);
  Status WriteLabel(const Label& label);
  // For a replica, which leaves the writing to the leader.
  void ExpectLabel(const Label& label) { label_ = label; }
  // A step that checks that the location still leads to the labelled target, and drops it if not.
  IoStep LabelCheck() const;
  // Lets go of the location, so that it can be unmounted.
  void Detach();

  TargetSpec spec;
  MemberId member = 0;  // the one that is here, or is expected here
  bool serving = false;
  TargetState found = TargetState::kOffline;
  std::string problem;
  int64_t changed_ms = 0;  // when it last began or ceased to serve
  int64_t probe_pause_ms = 0;
  int64_t next_probe_ms = 0;

 private:
  const Disk::Options options_;
  std::unique_ptr<ThreadPool> pool_;
  DiskPtr disk_;
  Label label_;
};

}  // namespace themis
