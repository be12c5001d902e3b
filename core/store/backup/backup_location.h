// The directory or bucket that holds one store's backups. A label there says whose they are.
#pragma once

#include <memory>
#include <mutex>

#include "core/blob/target/target.h"
#include "core/store/backup/backup_types.h"
#include "core/store/backup/folder.h"

namespace themis {

class SharedCatalog;

// Thread-safe. It touches nothing until it is asked to.
class BackupLocation {
 public:
  // In a cluster, the leader's lease takes the place of the lock on a directory.
  explicit BackupLocation(const BackupPlace& place, SharedCatalog* cluster = nullptr);

  const std::string& name() const { return root_.path(); }
  const Folder& root() const { return root_; }
  Folder archive() const { return root_.Sub("wal"); }
  Folder versions() const { return root_.Sub("versions"); }

  // The first version of the store that it belongs to. kNotFound if it has no label.
  Result<Version> ReadOwner() const;

  // Comes before every change. It labels an unused location, locks a directory, and fails if the
  // place is another store's. A label that has gone may mean an unmounted disk, so it is written
  // again only `on_request`.
  Status Claim(Version owner, bool on_request);

 private:
  Status CheckUnused() const;

  const BackupPlace place_;
  const bool in_cluster_;
  const Folder root_;
  std::mutex mutex_;
  std::shared_ptr<Target> lock_;
  bool claimed_ = false;
};

}  // namespace themis
