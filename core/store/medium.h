// Where a store's files live: as blobs, or in a plain directory.
#pragma once

#include <cstdint>
#include <memory>
#include <set>
#include <string>
#include <string_view>

#include "core/base/jobs.h"
#include "core/base/result.h"
#include "core/blob/policy/policy.h"
#include "core/store/family.h"

namespace rocksdb {
class DB;
class Env;
struct DBOptions;
struct ReadOptions;
}  // namespace rocksdb

namespace themis {

class BlobRedundancyManager;
class WalHold;
struct StoreOptions;

// One RocksDB instance's access to the files. It outlives that instance. Thread-safe.
class Mount {
 public:
  virtual ~Mount() = default;

  virtual const std::string& path() const = 0;
  virtual void Configure(rocksdb::DBOptions& options) = 0;
  virtual void ConfigureReads(rocksdb::ReadOptions& /*options*/) {}
  // Says what a file that is about to be copied in will hold.
  virtual void Expect(std::string_view /*name*/, const BlobClass& /*kind*/) {}
  // An error if a file has failed in a way that RocksDB has yet to meet. Never waits for a disk.
  virtual Status health() const { return {}; }
  virtual Status SyncWal(rocksdb::DB& db, WriteConcern concern) = 0;
  // Succeeds once what has been synced is on so many targets.
  virtual Status EnsureWalCopies(int copies) = 0;
  // Takes note of tables that changed level without being rewritten.
  virtual Status NoteLevels(rocksdb::DB& db) = 0;
  // Called once the MANIFEST has a new column family, and before the first write to it.
  virtual void NoteNewFamily() {}
  // From now on the instance can read but not change anything, so another may take its place.
  virtual void Fence() = 0;
};

// The names of the files that cannot be read in full.
struct Losses {
  std::set<std::string> lost;
  std::set<std::string> out_of_reach;  // in a bucket that does not answer

  bool empty() const { return lost.empty() && out_of_reach.empty(); }
};

struct WriteIntent {
  WriteDemand demand;
  uint64_t size_bytes = 0;
  bool frees_space = false;
};

// Thread-safe.
class Medium {
 public:
  virtual ~Medium() = default;

  // Every earlier mount must have been fenced.
  virtual Result<std::unique_ptr<Mount>> MountForWriting() = 0;
  // RocksDB has opened, so the files are the right ones.
  virtual void NoteOpened() {}
  // For a read-only instance, in which unreadable tables and blocks look empty.
  virtual std::unique_ptr<Mount> MountForSalvage() = 0;
  // For copying files out and in, beside any instance. Its reads do not count as use of a file, and
  // its removals are not held up. After a log could not be read, it changes nothing more.
  virtual std::unique_ptr<Mount> MountForCopying() = 0;

  // Whether another server writes the files, and what is written here is thrown away.
  virtual bool following() const { return false; }

  virtual WriteDemand DemandOf(const FamilySpec& family) const = 0;
  // Why such a write must be refused now, if it must. Never waits for a disk.
  virtual Status Admit(const WriteIntent& intent) const = 0;

  virtual Losses losses() const = 0;
  // Does away with the lost files that hold nothing of their own, and takes them off the list.
  virtual void MendBookkeeping(Losses& /*losses*/) {}
  // Changes whenever the answer of losses() may have, or a failed mount is worth another try.
  virtual uint64_t revision() const = 0;

  // Brings one collection's files, or all if it is empty, into the layout of their policy.
  virtual Status Settle(std::string_view collection, const Progress& progress) = 0;
};

// `hold` may be null.
std::unique_ptr<Medium> NewBlobMedium(BlobRedundancyManager& blobs, std::shared_ptr<WalHold> hold);
// Creates the directory and locks it against other servers.
Result<std::unique_ptr<Medium>> OpenPlainMedium(const std::string& directory,
                                                std::shared_ptr<WalHold> hold);
// Whichever of the two the options name.
Result<std::unique_ptr<Medium>> OpenMedium(const StoreOptions& options,
                                           std::shared_ptr<WalHold> hold = nullptr);

// Fails if it holds a restore that did not finish.
Status CheckNotRestoring(Medium& medium);

// The files as RocksDB sees them through a mount. It lasts as long as that.
rocksdb::Env& EnvOf(Mount& mount);

}  // namespace themis
