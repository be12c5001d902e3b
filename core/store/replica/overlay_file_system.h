// The leader's files as they were in one state of the catalog, for a RocksDB instance on a replica.
// That instance opens as after a crash, and may write: its changes stay in this process's memory.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "core/blob/io/blob_files.h"
#include "core/store/bare_file_system.h"

namespace themis {

// Thread-safe.
class OverlayFileSystem final : public BareFileSystem {
 public:
  OverlayFileSystem(const BlobFiles& blobs, const CatalogState& base);

  // Gives one of the base's files its bytes, which the caller has read already.
  void Preload(const std::string& name, std::string bytes);
  // An error if a file could not be read from its start. RocksDB may have gone on without it.
  Status health() const;
  // How much it has been given to keep.
  uint64_t written_bytes() const { return *written_bytes_; }

  const char* Name() const override { return "OverlayFileSystem"; }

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
  // It has at least one of the two. RocksDB reads no file while it writes it.
  struct File {
    BlobPtr blob;
    std::shared_ptr<std::string> bytes;
  };

  Result<File> Find(const std::string& path) const;
  Result<std::shared_ptr<std::string>> Load(const std::string& path);

  const BlobFiles& blobs_;
  const std::shared_ptr<std::atomic<uint64_t>> written_bytes_ =
      std::make_shared<std::atomic<uint64_t>>(0);
  mutable std::mutex mutex_;
  std::map<std::string, File> files_;
  Status health_;
};

}  // namespace themis
