// Blobs as a flat directory of named files. Thread-safe.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "core/blob/io/blob_reader.h"
#include "core/blob/io/log_cursor.h"
#include "core/blob/io/log_writer.h"
#include "core/blob/io/sealed_writer.h"

namespace themis {

// A file that is written once. It exists from Commit(). For one thread at a time.
class NewFile {
 public:
  NewFile(BlobContext& context, BlobRecord blob, const Placement& placement, bool sync_write)
      : context_(context),
        writer_(context, std::move(blob), placement.targets),
        targets_(placement.targets),
        sync_write_(sync_write) {}

  // False if its policy lets the writer go on after StartSync(), and commit later.
  bool sync_write() const { return sync_write_; }
  uint64_t size() const { return writer_.size(); }

  // For a compaction's output: it fails sooner than take the room that the WAL and catalog need.
  void YieldSpace() { yields_space_ = true; }

  Status Append(std::string_view bytes);
  void StartSync() { writer_.StartSync(); }
  // Waits for every fragment that was placed, then enters the file in the catalog, in place of any
  // other of its name. Later calls give the same answer.
  Status Commit();

 private:
  BlobContext& context_;
  SealedWriter writer_;
  const std::vector<MemberId> targets_;
  const bool sync_write_;
  bool yields_space_ = false;
  std::optional<Status> committed_;
};

class BlobFiles {
 public:
  explicit BlobFiles(BlobContext& context) : context_(context) {}

  // New files go to whichever targets are online.
  Result<std::unique_ptr<NewFile>> Create(std::string name, BlobClass kind);
  Result<std::shared_ptr<LogWriter>> CreateLog(std::string name, BlobType type);
  // Enters a file that lies on a directory target as it is, for the reconciler to encode. `link`
  // gives it the name of a fragment as well, durably.
  Status TakePlain(std::string name, BlobClass kind, MemberId member, uint64_t size_bytes,
                   const std::function<Status(const std::string& fragment)>& link);
  // The writer of a log that is still open, or null.
  std::shared_ptr<LogWriter> FindLog(BlobId id) const;

  // The record of a log with the length that it has reached by now, which is synced first.
  Result<BlobPtr> SyncedSoFar(const BlobPtr& log) const;

  // kNotFound if there is no such file.
  Result<std::unique_ptr<BlobReader>> Open(
      std::string_view name, BlobReader::Purpose purpose = BlobReader::Purpose::kUse) const;
  Result<std::unique_ptr<BlobStream>> OpenStream(std::string_view name) const;
  // These two take a record from any state of the catalog whose fragments are still there.
  std::unique_ptr<BlobReader> OpenSealed(const BlobPtr& blob) const {
    return std::make_unique<BlobReader>(context_, blob, BlobReader::Purpose::kUse);
  }
  Status Advance(LogCursor& cursor, const BlobPtr& blob, const LogCursor::Consumer& consume) const {
    return cursor.Advance(context_, blob, consume);
  }
  Result<uint64_t> SizeOf(std::string_view name) const;
  Status Rename(std::string_view from, std::string to);
  Status Remove(std::string_view name);
  std::vector<std::string> Names() const;

  // Gives files another class, so that another policy applies. Unknown names are passed over.
  Status Reclassify(const std::map<std::string, BlobClass>& kinds);

  // Rewrites each log as a sealed blob, from whatever its copies hold between them, so that its
  // length is settled for good. No writer may be open. Fails, and says which targets it needs, if
  // an acknowledged write could be missing.
  Status RecoverLogs();
  // Says that the files made sense to their user. Until then, what earlier runs left on the targets
  // is kept, whether the catalog names it or not.
  void NoteOpened();

  // Says that the WAL from here on makes sense only with the other files as they are now, so a copy
  // of it must not run ahead of theirs. Call it after such a change, and before the first write
  // that rests on it. A new column family is one: RocksDB passes over writes to an unknown family.
  void NoteBarrier() { ++barriers_; }
  uint64_t barriers() const { return barriers_; }

 private:
  Result<BlobPtr> Find(std::string_view name) const;

  BlobContext& context_;
  mutable std::mutex mutex_;
  std::map<BlobId, std::weak_ptr<LogWriter>> logs_;
  std::atomic<bool> opened_ = false;
  std::atomic<uint64_t> barriers_ = 0;
};

}  // namespace themis
