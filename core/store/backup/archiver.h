// Copies each closed WAL to the archive, and only then lets the store remove it.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>

#include "core/store/backup/backup_types.h"
#include "core/store/backup/wal_archive.h"
#include "core/store/store_parts.h"

namespace themis {

struct ArchiverOptions {
  // A commit is in a closed WAL after at most this long.
  int64_t interval_ms = 60'000;
  // While copies fail, older WALs than fit in this are given up. Zero is no limit.
  uint64_t max_backlog_bytes = 0;
};

// Thread-safe. With no retention it copies nothing, and lets each WAL go.
class Archiver {
 public:
  // `claim` says whether the archive may be written now. The store holds its WALs.
  Archiver(StoreParts& store, WalArchive archive, std::function<Status()> claim, const Clock& clock,
           const ArchiverOptions& options);

  // Does what is due. Call it a few times a second.
  void Tick(std::optional<int64_t> retention_ms, const std::stop_token& stop);
  // Archives every commit so far, and the present moment.
  Status CatchUp();

  // These never wait for a disk. The problem is empty unless the last attempt failed.
  std::string problem() const;
  uint64_t backlog_bytes() const { return backlog_bytes_; }
  Version archived_version() const { return archived_version_; }
  uint64_t gaps() const { return gaps_; }

 private:
  void CloseWalIfDue(size_t closed_wals);
  Status CopyWals(const Folder& files, const std::vector<std::string>& wals,
                  const std::stop_token& stop);
  Status CopyWal(const Folder& files, const std::string& wal);
  void LimitBacklog(const Folder& files, const std::vector<std::string>& wals, bool failing);
  void Release(const std::string& wal);
  Status ExpireIfDue(int64_t retention_ms);
  void NoteOutcome(const Status& outcome);

  StoreParts& store_;
  const WalArchive archive_;
  const std::function<Status()> claim_;
  const Clock& clock_;
  const ArchiverOptions options_;

  std::mutex work_mutex_;
  uint64_t released_ = 0;  // the number of the last WAL that was dealt with
  int failed_reads_ = 0;   // of the one after it
                           // As of the last WAL that was closed from here.
  uint64_t closed_drops_ = 0;
  Version closed_version_ = 0;
  int64_t closed_ms_;
  int64_t retry_ms_;
  std::optional<int64_t> expired_ms_;

  std::atomic<uint64_t> backlog_bytes_ = 0;
  std::atomic<Version> archived_version_ = 0;
  std::atomic<uint64_t> gaps_ = 0;
  mutable std::mutex problem_mutex_;
  std::string problem_;
};

}  // namespace themis
