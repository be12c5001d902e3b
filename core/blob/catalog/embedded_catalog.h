// A catalog kept as a journal on every directory target. A change commits once it is synced on all
// the voters of the epoch; if one fails, the epoch changes first.
#pragma once

#include <map>
#include <mutex>

#include "core/blob/catalog/catalog.h"
#include "core/blob/catalog/journal.h"

namespace themis {

class EmbeddedCatalog final : public BlobCatalog {
 public:
  // Goes on from `state` in `term`, which must be reserved on every disk that is attached.
  EmbeddedCatalog(const CatalogState& state, uint64_t term);

  CatalogStatePtr state() const override;
  Status Commit(const Edit& edit) override;
  Status Settle() override;

  // The disk votes from the next Commit() or Settle(), and until it is dropped.
  void Attach(MemberId member, DiskPtr disk);
  // Reads every voter's journal back, and gives the members whose copy is damaged or gone.
  MemberSet Verify(bool repair);

 private:
  struct Voter {
    DiskPtr disk;
    JournalWriter journal;
    bool level = false;  // its journal ends at head_
  };

  Status SettleAndPublish();
  Status SettleLocked();
  MemberSet Online();
  // Each is false if a voter failed, and was dropped.
  bool Level();
  bool Replicate(const CatalogChange& change);
  bool Write(const std::string& record);
  void Publish();

  const uint64_t term_;

  std::mutex commit_mutex_;
  CatalogState head_;  // with changes that have not committed yet
  std::map<MemberId, Voter> voters_;

  mutable std::mutex state_mutex_;
  CatalogStatePtr state_;
};

}  // namespace themis
