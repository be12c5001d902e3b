// The backups at one location, kept by RocksDB's BackupEngine. They share the tables that they have
// in common.
#pragma once

#include <vector>

#include "core/base/jobs.h"
#include "core/store/backup/backup_location.h"
#include "core/store/backup/store_cut.h"

namespace themis {

// It keeps nothing in memory. Of the methods that change the location, one may run at a time.
class BackupSet {
 public:
  explicit BackupSet(const BackupLocation& location) : root_(location.root()) {}

  // By id, which is their order in time. It leaves `restorable_until` at zero.
  Result<std::vector<BackupSummary>> List() const;
  // Reads every file. kDataLost if one is missing or not as it was written.
  Status Verify(BackupId id) const;
  // Copies the files into an empty store, and checks them as Verify() does.
  Status CopyInto(Mount& store, BackupId id) const;

  Result<NewBackup> Add(const StoreCut& cut, Mount& store, uint64_t bytes_per_second,
                        const Progress& progress) const;
  Status Remove(BackupId id) const;
  // Makes the next backup copy every table anew, which mends the earlier ones that share it.
  Status Distrust() const;

 private:
  Folder root_;
};

}  // namespace themis
