#pragma once

#include <rocksdb/file_system.h>

#include <memory>
#include <string>

namespace themis {

// What file systems without real directories or locks have in common.
class BareFileSystem : public rocksdb::FileSystem {
 public:
  using IOStatus = rocksdb::IOStatus;
  using IOOptions = rocksdb::IOOptions;
  using FileOptions = rocksdb::FileOptions;
  using Debug = rocksdb::IODebugContext;

  // Directories always exist, and a name is durable as soon as its file is.
  IOStatus NewDirectory(const std::string&, const IOOptions&,
                        std::unique_ptr<rocksdb::FSDirectory>* directory, Debug*) override {
    *directory = std::make_unique<Directory>();
    return {};
  }
  IOStatus CreateDir(const std::string&, const IOOptions&, Debug*) override { return {}; }
  IOStatus CreateDirIfMissing(const std::string&, const IOOptions&, Debug*) override { return {}; }
  IOStatus LockFile(const std::string&, const IOOptions&, rocksdb::FileLock** lock,
                    Debug*) override {
    *lock = nullptr;
    return {};
  }
  IOStatus UnlockFile(rocksdb::FileLock*, const IOOptions&, Debug*) override { return {}; }
  IOStatus GetAbsolutePath(const std::string& path, const IOOptions&, std::string* absolute,
                           Debug*) override {
    *absolute = path;
    return {};
  }

  // RocksDB does without these.
  IOStatus DeleteDir(const std::string&, const IOOptions&, Debug*) override {
    return IOStatus::NotSupported();
  }
  IOStatus GetFileModificationTime(const std::string&, const IOOptions&, uint64_t*,
                                   Debug*) override {
    return IOStatus::NotSupported();
  }
  IOStatus GetTestDirectory(const IOOptions&, std::string*, Debug*) override {
    return IOStatus::NotSupported();
  }
  IOStatus IsDirectory(const std::string&, const IOOptions&, bool*, Debug*) override {
    return IOStatus::NotSupported();
  }

 private:
  class Directory final : public rocksdb::FSDirectory {
   public:
    IOStatus Fsync(const IOOptions&, Debug*) override { return {}; }
    IOStatus Close(const IOOptions&, Debug*) override { return {}; }
  };
};

}  // namespace themis
