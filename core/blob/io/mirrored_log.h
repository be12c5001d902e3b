// A log on directories, written to all its copies side by side.
//
// Every copy that the catalog names holds all that Sync() has acknowledged, unless a weak concern
// was used, and the catalog says that too. A copy that fails is taken out of the catalog before the
// next acknowledgement. When the last one fails, the catalog stays as it is and so does the error.
#pragma once

#include <memory>
#include <mutex>
#include <span>

#include "core/blob/io/log_writer.h"
#include "core/blob/state/context.h"
#include "core/blob/target/io_group.h"

namespace themis {

class MirroredLog final : public LogWriter {
 public:
  static Result<std::shared_ptr<LogWriter>> Create(BlobContext& context, std::string file,
                                                   BlobType type);
  MirroredLog(BlobContext& context, BlobRecord blob);

  BlobId id() const override { return id_; }
  uint64_t size() const override { return size_bytes_; }
  uint64_t stored_bytes() const override { return end_; }
  bool is_open() const override { return open_; }
  bool failed() const override { return failed_; }

  int copies() override;
  Status Append(std::string_view bytes) override;
  Status Sync(WriteConcern concern) override;
  Status Close() override;
  Status CatchUp() override;
  Result<uint64_t> Level() override;
  Status Mend(std::span<const MemberId> targets) override;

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
