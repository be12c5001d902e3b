// A rocksdb::FileSystem whose files exist only as blobs. It is one flat directory, and serves one
// RocksDB instance.
#pragma once

#include <rocksdb/file_system.h>

#include <atomic>
#include <map>
#include <memory>
#include <mutex>

#include "core/blob/io/blob_files.h"
#include "core/store/bare_file_system.h"
#include "core/store/file_names.h"

namespace themis {

// Thread-safe.
class BlobFileSystem : public BareFileSystem {
 public:
  // For upkeep, reads do not count as use of a blob, and no file is synced in the background.
  explicit BlobFileSystem(BlobFiles& files, BlobReader::Purpose purpose = BlobReader::Purpose::kUse)
      : files_(files), purpose_(purpose) {}

  // Says what the table or value file that is about to be created will hold.
  void Expect(std::string_view path, BlobClass kind, bool by_compaction);
  // The WAL that writes go to now, or null.
  std::shared_ptr<LogWriter> wal() const;
  // A log can fail between writes, when upkeep syncs it.
  bool AnyLogFailed() const;
  // Closes the logs, and refuses every change from now on.
  void Fence();

  const char* Name() const override { return "BlobFileSystem"; }

  IOStatus NewSequentialFile(const std::string& path, const FileOptions& options,
                             std::unique_ptr<rocksdb::FSSequentialFile>* file,
                             Debug* debug) override;
  IOStatus NewRandomAccessFile(const std::string& path, const FileOptions& options,
                               std::unique_ptr<rocksdb::FSRandomAccessFile>* file,
                               Debug* debug) override;
  IOStatus NewWritableFile(const std::string& path, const FileOptions& options,
                           std::unique_ptr<rocksdb::FSWritableFile>* file, Debug* debug) override;
  IOStatus FileExists(const std::string& path, const IOOptions& options, Debug* debug) override;
  IOStatus GetChildren(const std::string& path, const IOOptions& options,
                       std::vector<std::string>* names, Debug* debug) override;
  IOStatus GetFileSize(const std::string& path, const IOOptions& options, uint64_t* size,
                       Debug* debug) override;
  IOStatus DeleteFile(const std::string& path, const IOOptions& options, Debug* debug) override;
  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions& options,
                      Debug* debug) override;

 private:
  class LogFile;
  class SealedFile;
  class StreamFile;

  Status CheckNotFenced() const;
  Result<std::unique_ptr<rocksdb::FSWritableFile>> Create(const std::string& name);
  Result<std::shared_ptr<LogWriter>> CreateLog(const std::string& name, BlobType type);
  // Commits the files that are being synced in the background: the one named, or all.
  Status CommitDeferred(std::string_view name = {});

  BlobFiles& files_;
  const BlobReader::Purpose purpose_;
  std::atomic<bool> fenced_ = false;

  mutable std::mutex mutex_;
  std::map<std::string, std::pair<BlobClass, bool>> expected_;  // the arguments of Expect()
  std::shared_ptr<LogWriter> wal_;
  std::vector<std::weak_ptr<LogWriter>> logs_;

  std::mutex deferred_mutex_;
  std::map<std::string, std::unique_ptr<NewFile>, std::less<>> deferred_;
};

}  // namespace themis
