// Writes an appended blob (a WAL or a MANIFEST) to all its copies side by side.
//
// Every copy that the catalog names holds all that Sync() has acknowledged, unless a weak concern
// was used, and the catalog says that too. A copy that fails is taken out of the catalog before the
// next acknowledgement. When the last one fails, the catalog stays as it is and so does the error.
#pragma once

#include <memory>
#include <mutex>
#include <span>

#include "core/base/write_concern.h"
#include "core/blob/state/context.h"
#include "core/blob/target/io_group.h"

namespace themis {

// Thread-safe.
class LogWriter {
 public:
  // The catalog names the log when this returns.
  static Result<std::shared_ptr<LogWriter>> Create(BlobContext& context, std::string file,
                                                   BlobType type);
  LogWriter(BlobContext& context, BlobRecord blob);

  BlobId id() const { return id_; }
  // These never wait for a disk.
  uint64_t size() const { return size_bytes_; }
  uint64_t stored_bytes() const { return end_; }
  bool is_open() const { return open_; }
  bool failed() const { return failed_; }

  int copies();
  // Keeps the bytes in memory until a sync, or until there are many.
  Status Append(std::string_view bytes);
  Status Sync(WriteConcern concern);
  // Syncs every copy and records the length. Later syncs succeed, and appends fail.
  Status Close();

  // At most once a second, syncs on every copy what weak concerns have left behind, and records
  // the length. Once such writes pause, a start no longer depends on the copies that they reached.
  Status CatchUp();
  // Syncs every copy, and gives the length of their files.
  Result<uint64_t> Level();
  // Makes `targets` the holders, writing anew the copies that are missing or known to be damaged.
  // Appends go on while most of it is copied.
  Status Mend(std::span<const MemberId> targets);

 private:
  struct File;
  struct Copy {
    Fragment fragment;
    DiskPtr disk;
    std::shared_ptr<File> file;
  };
  // Copies, each with the lane of the same number.
  struct Copies {
    std::vector<Copy> list;
    std::unique_ptr<IoGroup> group = std::make_unique<IoGroup>(IoKind::kWrite);

    void Add(Copy copy);
    void Append(std::string bytes) const;
    // Waits for all, and gives the first error.
    Status Wait() const;
    Copies Survivors() const;
  };

  Copies Begin(const BlobRecord& blob, std::span<const MemberId> targets, FragmentClaims& claims);
  void SyncWithNames(const Copies& copies) const;
  Status CopyFrames(const Copies& to, uint64_t from, uint64_t until);
  void SendPending(bool sync);
  Status SyncLocked(WriteConcern concern);
  Status NoteSynced(bool end_quorum);
  uint64_t SyncedBytes() const;
  Status DropFailedCopies();
  Status Adopt(Copies copies);
  Status Record(const std::function<void(BlobRecord&)>& change);
  Status Fail(const Error& error);

  BlobContext& context_;
  const BlobId id_;

  std::mutex mutex_;
  BlobRecord blob_;  // as last recorded
  uint32_t seed_ = 0;
  Copies copies_;
  std::string pending_;
  std::atomic<bool> open_ = true;
  std::atomic<bool> failed_ = false;
  std::atomic<uint64_t> size_bytes_ = 0;
  std::atomic<uint64_t> end_ =
      kHeaderBytes;  // of the copies' files, once their lanes have caught up
  bool unsynced_ = false;
  bool weak_lately_ = false;
  int64_t caught_up_ms_ = 0;
  Status failure_;
  // Only while a safeguard is taken out: the copies of a log that the catalog does not name yet.
  std::unique_ptr<FragmentClaims> unnamed_;
};

}  // namespace themis
