// Everything that a running store does for a later restore: backups, the WAL archive, and earlier
// versions of its manifest and definitions. docs/backup.md says what they promise.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/jobs.h"
#include "core/base/metrics.h"
#include "core/base/result.h"
#include "core/store/backup/backup_types.h"
#include "core/store/store.h"

namespace themis {

struct Policies;

struct BackupOptions {
  // If there is one, the store must have been opened with `hold_wals`.
  BackupPlace place;
  int64_t interval_ms = 0;        // between scheduled backups; 0 for none
  size_t keep = 0;                // backups, after each new one; 0 for all
  uint64_t bytes_per_second = 0;  // 0 for no limit
  int64_t archive_interval_ms = 60'000;
  uint64_t max_backlog_bytes = 0;

  // If it is not null, its rules say what is kept. Otherwise those given to SetPolicies() do.
  BlobRedundancyManager* blobs = nullptr;
  // The system keys that count as metadata, and their text for people.
  std::string definition_prefix;
  std::function<Result<std::string>(const Snapshot&)> describe_definitions = [](const Snapshot&) {
    return std::string();
  };
  const Clock* clock = &SystemClock();
};

// Thread-safe. Every method but CollectMetrics() may wait for a disk or a bucket. Destroy it after
// the store's writers and before the store: it then archives the last commits.
class Backups {
 public:
  // It works even if the place does not, and reports that when it is used.
  static std::unique_ptr<Backups> Start(Store& store, BackupOptions options,
                                        const Policies& policies);
  virtual ~Backups() = default;

  virtual void SetPolicies(const Policies& policies) = 0;

  // Of these three, one runs at a time. Writes go on meanwhile.
  virtual Result<NewBackup> Create(const Progress& progress) = 0;
  // Reads the backup, and the archive from there on. kDataLost says what is damaged.
  virtual Result<BackupSummary> Verify(BackupId id, const Progress& progress) = 0;
  virtual Status Remove(BackupId id, const Progress& progress) = 0;

  virtual Result<std::vector<BackupSummary>> List() = 0;
  virtual Result<BackupSummary> Find(BackupId id) = 0;

  virtual Result<ArchiveReport> DescribeArchive() = 0;
  // Archives every commit so far.
  virtual Status ArchiveNow() = 0;

  virtual Result<std::vector<KeptVersion>> Versions() = 0;
  virtual Result<std::string> ReadVersion(std::string_view id) = 0;

  virtual void CollectMetrics(MetricsWriter& out) const = 0;
};

}  // namespace themis
