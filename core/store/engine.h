// The writable state of a store: the current instance, its families and the highest version.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <set>

#include "core/store/instance.h"
#include "core/store/logged_commit.h"
#include "core/store/store.h"

namespace themis {

class Engine {
 public:
  // What one transaction did.
  struct Applied {
    Version version = 0;
    bool wrote = false;
    int copies = 0;  // of the WAL, that its write concern insists on
  };

  // The families that have such files.
  struct Damage {
    std::set<FamilyId> lost;
    std::set<FamilyId> out_of_reach;

    bool Affects(FamilyId family) const {
      return lost.contains(family) || out_of_reach.contains(family);
    }
  };

  // Hears of the commits that write a system key with this prefix, once they are visible. `before`
  // is the version before them. It runs on the committer's thread, and must not block.
  struct SystemWatch {
    std::string prefix;
    std::function<void(Version before, SnapshotPtr after)> notify;
  };

  Engine(Medium& medium, const Tuning& tuning, const Clock& clock, std::function<void()> wake)
      : medium_(medium), tuning_(tuning), clock_(clock), wake_(std::move(wake)) {}

  // These are safe on any thread, once Reopen() has succeeded.
  SnapshotPtr Latest() const;
  ViewPtr view() const;
  Status health() const;  // an error if it must be reopened before the next write
  Damage FindDamage() const { return DamageOf(medium_.losses()); }
  uint64_t drops() const { return drops_; }  // of families, since the start

  // The rest is for the committer's thread alone.

  // Opens an instance in place of the current one, if any. If that fails, the old one serves reads.
  Status Reopen();
  void set_on_reopen(std::function<Status(const Snapshot&)> callback);
  void set_system_watch(SystemWatch watch) { watch_ = std::move(watch); }
  // Commits nothing but a version, which shows that no other commit came before this moment.
  Status MarkTime();
  // Begins another WAL, unless the present one is empty.
  Status CloseWal();
  // Empties the WAL, so that the next start needs little time and no room.
  void FlushForClose();
  // Follows what happened in the background: errors, losses, returns and compactions.
  void CatchUp();

  Version version() const { return version_; }
  // Runs a transaction and writes it without a sync. If the write itself fails, the result is still
  // Applied and health() is an error: the next instance's version() tells whether it took place.
  Result<Applied> Apply(const CommitOptions& options, const Store::Body& body);
  // Makes what was applied durable, then visible.
  Status Publish();
  // After Publish(): fails if a target was lost under a write that insisted on its copy.
  Status Confirm(const Applied& applied);

  // Applies another store's commit under its own version, with what it did to families. The caller
  // knows that this store is in the state before it.
  Status Replay(const LoggedCommit& commit);

  Result<FamilyId> CreateFamily(const FamilySpec& spec);
  Status DropFamily(FamilyId family);
  Status DiscardFamily(FamilyId family);
  Status SetCompaction(FamilyId family, const Compaction& compaction);

 private:
  Status Fail(const Error& error);
  Damage DamageOf(const Losses& losses) const;
  Result<Applied> ApplyAs(Version version, const CommitOptions& options, const Store::Body& body);
  WriteDemand DemandOf(const CommitOptions& options, const std::vector<FamilyId>& families) const;
  Status CommitDefinition(bool frees_space, const Store::Body& body);
  Result<OpenFamily> UserFamily(FamilyId family) const;
  Status AddColumnFamily(const FamilyInfo& family);
  Status DropColumnFamily(FamilyId family);
  Status EmptyColumnFamily(FamilyId family);
  Status FinishDiscard(FamilyId family);
  Status CarryOut(const LoggedWrite& record);
  void Show(ViewPtr view);
  void FollowDamage();
  void ReleaseWal();

  Medium& medium_;
  const Tuning& tuning_;
  const Clock& clock_;
  const std::function<void()> wake_;
  std::function<Status(const Snapshot&)> on_reopen_;
  SystemWatch watch_;
  std::optional<Version>
      watched_since_;                   // the version before the commits that it has yet to hear of
  std::optional<FamilyId> discarding_;  // by an earlier instance

  Version version_ = 0;
  std::optional<WriteConcern> unsynced_;  // the strongest concern since the last Publish()
  Version released_version_ = 0;          // of the last ReleaseWal()
  int64_t released_ms_ = 0;
  bool short_of_space_ = false;
  Damage damage_;
  std::optional<uint64_t> damage_revision_;
  std::atomic<uint64_t> drops_ = 0;

  // Only the committer changes these, so it reads them without the lock.
  mutable std::mutex mutex_;
  ViewPtr view_;
  SnapshotPtr latest_;
  Status health_;
};

// Flushes every family, and stops at the first failure. Once that is done the closed WALs go.
Status FlushAll(const View& view, bool wait);

}  // namespace themis
