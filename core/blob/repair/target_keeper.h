// Watches the targets come and go, and keeps the roster and the catalog's members in step with
// them. Thread-safe.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "core/blob/catalog/embedded_catalog.h"
#include "core/blob/repair/target_slot.h"

namespace themis {

class TargetKeeper {
 public:
  explicit TargetKeeper(BlobContext& context) : context_(context) {}

  // See BeginTerm() and EnterCluster(). New locations join, and their directories are created. A
  // replica changes nothing, and serves from the targets that the leader has let in.
  Status Start();
  // Checks each label by its path, since open descriptors outlive a directory, and looks for
  // targets that have returned.
  void Check() {
    CheckDirectories();
    CheckBuckets();
  }
  // The first is never held up by a bucket that hangs, even while the second is.
  void CheckDirectories();
  void CheckBuckets();

  // New locations join. One that holds data cannot be taken away from a running store.
  Status CheckSpecs(const std::vector<TargetSpec>& specs);
  void SetSpecs(const std::vector<TargetSpec>& specs);

  // Makes a new member of the empty directory where `id` used to be. The former member drains
  // under another name, so it is still of use if it returns. A draining target goes back to work.
  Status Replace(std::string_view id);
  Status SetPhase(MemberId member, MemberPhase phase);
  // Lets draining members that hold nothing stop voting, and forgets those that are not configured.
  void ReleaseDrained();

  // See EmbeddedCatalog::Verify().
  MemberSet VerifyJournals(bool repair) {
    return embedded_ ? embedded_->Verify(repair) : MemberSet();
  }

 private:
  template <typename Call>
  auto Ask(const TargetSlot& slot, Call call);
  void CheckLocked(bool buckets, bool create);
  void CheckServing(bool buckets);
  void Examine(TargetSlot& slot, bool create);
  Status Consider(TargetSlot& slot, const Sighting& sighting, bool create);
  MemberId ExpectedIn(const TargetSlot& slot) const;
  Status Join(TargetSlot& slot, MemberId replaced);
  Status Rejoin(TargetSlot& slot, const Label& label);
  Status Mark(TargetSlot& slot, Label label);
  void Serve(TargetSlot& slot, MemberId member);
  Status EditMembers(const std::function<void(const CatalogState&, Membership&)>& edit);
  Status SetPhaseLocked(MemberId member, MemberPhase phase);
  void RefreshMembers();
  void PublishRoster();

  BlobContext& context_;
  // Whoever calls a bucket's slot or changes the slots takes this first. `mutex_` guards the rest,
  // and is let go of during those calls.
  std::mutex buckets_mutex_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<TargetSlot>> slots_;  // in the order of the roster's entries
  std::vector<std::unique_ptr<TargetSlot>> removed_;
  BlobCatalog* catalog_ = nullptr;
  std::shared_ptr<EmbeddedCatalog> embedded_;  // null in a cluster
  int64_t started_ms_ = 0;
};

}  // namespace themis
