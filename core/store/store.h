// Ordered, transactional key-value storage on one RocksDB instance.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "core/base/jobs.h"
#include "core/base/metrics.h"
#include "core/base/result.h"
#include "core/base/version.h"
#include "core/base/write_concern.h"
#include "core/store/family.h"
#include "core/store/snapshot.h"
#include "core/store/store_options.h"
#include "core/store/transaction.h"

namespace themis {

class Replication;
struct StoreParts;

struct CommitOptions {
  // If absent, the policy of the families written decides.
  std::optional<WriteConcern> concern;
  // Deletes, drops and expiry set this: they may use the reserve of a full disk.
  bool frees_space = false;
};

// Thread-safe. Latest() and Submit() never wait for a disk; the other methods may. No method may
// be called from a transaction's body or callbacks, except Latest() and Submit().
class Store {
 public:
  // Runs once, on the committer's thread, so it should do only what needs the serial order. If it
  // fails, none of its writes happen.
  using Body = std::function<Status(Transaction&)>;
  // Gets the commit's version once it is durable and visible in Latest(), or the current version
  // if nothing was written. Every error but kOutcomeUnknown means that nothing was applied.
  using Done = std::function<void(Result<Version>)>;

  static Result<std::unique_ptr<Store>> Open(const StoreOptions& options);

  // Finishes the waiting commits.
  virtual ~Store() = default;

  // The newest acknowledged state. It costs one reference count.
  virtual SnapshotPtr Latest() const = 0;

  // Queues a transaction. Those that wait together share one sync. `done` runs exactly once, on
  // the committer's thread or before Submit() returns, and must not block.
  virtual void Submit(const CommitOptions& options, Body body, Done done) = 0;
  // Submits and waits.
  Result<Version> Commit(const CommitOptions& options, Body body);

  // Families. Each change is durable when it returns. Families() leaves out the system family.
  virtual std::vector<FamilyInfo> Families() const = 0;
  virtual Result<FamilyId> CreateFamily(const FamilySpec& spec) = 0;
  virtual Status DropFamily(FamilyId family) = 0;
  // A change of style reopens the store.
  virtual Status SetCompaction(FamilyId family, const Compaction& compaction) = 0;

  // Each takes one collection's families, or every family if `collection` is empty. After
  // Compact(), their tables are at the last level and in the layout of their policy.
  virtual Status Flush(std::string_view collection) = 0;
  virtual Status Compact(std::string_view collection, const Progress& progress) = 0;

  // Loss beyond the policy. A damaged family refuses writes with kDataLost, and reads that need
  // the missing bytes, until its targets return or it is discarded.
  virtual std::vector<FamilyId> DamagedFamilies() const = 0;
  // What can still be read of a family, forwards only. Keys may be missing, and values that the
  // lost tables overwrote or deleted may show again.
  virtual Result<std::unique_ptr<Iterator>> Salvage(FamilyId family, KeyRange range) = 0;
  // Empties a family and keeps its id.
  virtual Status DiscardFamily(FamilyId family) = 0;

  // After a fatal I/O error the store reopens, and commits that ended in kOutcomeUnknown may or
  // may not be there. The callback then runs on the committer's thread, before any further
  // transaction, to reload state that is kept in memory. If it fails, the store reopens again.
  // Earlier snapshots stay correct but may start to fail. Pass null to remove the callback.
  virtual void OnReopen(std::function<Status(const Snapshot&)> callback) = 0;

  // Success, or why a write would be refused now.
  virtual Status Writable() const = 0;
  virtual void CollectMetrics(MetricsWriter& out) const = 0;

  // Null unless the store shows what another server writes. It then refuses every change with
  // kNotLeader.
  virtual Replication* replication() { return nullptr; }
  // For Backups. Null if this store does not write its files itself.
  virtual StoreParts* parts() { return nullptr; }
};

}  // namespace themis
