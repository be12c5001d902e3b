// Keeps a copy of the manifest and of the definitions after each change to them.
#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <mutex>

#include "core/store/backup/backup_location.h"
#include "core/store/backup/retention.h"
#include "core/store/store_parts.h"

namespace themis {

// Thread-safe.
class VersionKeeper {
 public:
  using Describe = std::function<Result<std::string>(const Snapshot&)>;

  // The copies go to `location` once `claim` allows it, or if that is null among the store's own
  // files. `describe` gives the definitions, which are the system keys that begin with `prefix`.
  VersionKeeper(StoreParts& store, const BackupLocation* location, std::function<Status()> claim,
                const Clock& clock, std::string prefix, Describe describe);
  ~VersionKeeper();

  // Copies what has changed, and removes what is no longer to be kept. Without `urgent`, copies of
  // the manifest are spaced out by their size.
  Status CatchUp(const BackupRetention& retention, bool urgent);

  // Oldest first.
  Result<std::vector<KeptVersion>> List() const;
  Result<std::string> Read(std::string_view id) const;

 private:
  // It holds no snapshot, which would keep compactions from dropping what has been replaced.
  struct Change {
    Version before = 0;
    Version after = 0;
    Result<std::string> definitions;
  };

  // It lasts as long as `own`, a mount for copying.
  Folder Home(Mount& own) const {
    return location_ != nullptr ? location_->versions() : Folder(own);
  }
  void NoteChange(Version before, const Snapshot& after);
  void SkipChanges();
  Status Load(Mount& own);
  Status KeepMetadata(Mount& own);
  Status KeepManifest(Mount& own, bool urgent);
  Status Keep(Mount& own, KeptVersion version, std::string_view bytes);
  Status Prune(Mount& own, BlobType type, const VersionRetention& retention);

  StoreParts& store_;
  const BackupLocation* const location_;
  const std::function<Status()> claim_;
  const Clock& clock_;
  const Describe describe_;

  std::mutex changes_mutex_;
  std::deque<Change> changes_;
  std::atomic<bool> wants_changes_ = true;

  std::mutex work_mutex_;
  bool loaded_ = false;
  bool metadata_skipped_ = false;  // changes were dropped, so the last copy may be behind
  std::vector<KeptVersion> kept_;
  std::string last_metadata_;
  int64_t next_manifest_ms_;
};

}  // namespace themis
