// The archived commits at a backup location. docs/backup.md describes the files.
#pragma once

#include <functional>
#include <vector>

#include "core/store/backup/folder.h"
#include "core/store/backup/segment.h"
#include "core/store/logged_commit.h"

namespace themis {

// One writer at a time; any number may read.
class WalArchive {
 public:
  using Visit = std::function<Status(const LoggedCommit&)>;

  explicit WalArchive(Folder folder) : folder_(std::move(folder)) {}

  // In the order of their first versions.
  Result<std::vector<ArchiveSegment>> Segments() const;
  // The last version that was archived, or zero. It shows when the newest segments are missing.
  Result<Version> Newest() const;
  // Checks the whole segment before the first visit. kDataLost if it is damaged.
  Status Read(const ArchiveSegment& segment, const Visit& visit) const;

  // Copies a closed WAL. Doing so again writes the same files. If the WAL cannot be read to its
  // end, what came before is kept, and the inner status says why.
  Result<Status> Add(const Folder& store, const std::string& wal) const;
  // Removes the segments that end before this version, and the drafts.
  Status RemoveBefore(Version version) const;

 private:
  Folder folder_;
};

}  // namespace themis
