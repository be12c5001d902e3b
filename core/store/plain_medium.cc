#include <fcntl.h>
#include <rocksdb/db.h>
#include <rocksdb/file_system.h>
#include <sys/file.h>
#include <unistd.h>

#include <atomic>
#include <filesystem>

#include "core/store/medium.h"
#include "core/store/read_watch.h"
#include "core/store/rocks_status.h"
#include "core/store/wal_hold.h"

namespace themis {
namespace {

using rocksdb::IODebugContext;
using rocksdb::IOOptions;
using rocksdb::IOStatus;

IOStatus Watched(IOStatus status) {
  if (!status.ok()) ReadWatch::Report(FromRocks(status).error());
  return status;
}

class PlainTableFile final : public rocksdb::FSRandomAccessFileOwnerWrapper {
 public:
  using FSRandomAccessFileOwnerWrapper::FSRandomAccessFileOwnerWrapper;

  IOStatus Read(uint64_t offset, size_t size, const IOOptions& options, rocksdb::Slice* bytes,
                char* scratch, IODebugContext* debug) const override {
    return Watched(target()->Read(offset, size, options, bytes, scratch, debug));
  }
  // RocksDB would call readahead(), which can wait for the disk, even in a cache-only scan.
  IOStatus Prefetch(uint64_t /*offset*/, size_t /*size*/, const IOOptions& /*options*/,
                    IODebugContext* /*debug*/) override {
    return IOStatus::NotSupported();
  }
};

class FencedFileSystem final : public rocksdb::FileSystemWrapper {
 public:
  FencedFileSystem() : FileSystemWrapper(FileSystem::Default()) {}

  const char* Name() const override { return "FencedFileSystem"; }
  void Fence() { fenced_ = true; }

  IOStatus NewRandomAccessFile(const std::string& path, const rocksdb::FileOptions& options,
                               std::unique_ptr<rocksdb::FSRandomAccessFile>* file,
                               IODebugContext* debug) override {
    IOStatus opened = Watched(target()->NewRandomAccessFile(path, options, file, debug));
    if (opened.ok()) *file = std::make_unique<PlainTableFile>(std::move(*file));
    return opened;
  }
  IOStatus NewWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                           std::unique_ptr<rocksdb::FSWritableFile>* file,
                           IODebugContext* debug) override {
    return fenced_ ? Refusal() : target()->NewWritableFile(path, options, file, debug);
  }
  IOStatus DeleteFile(const std::string& path, const IOOptions& options,
                      IODebugContext* debug) override {
    return fenced_ ? Refusal() : target()->DeleteFile(path, options, debug);
  }
  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions& options,
                      IODebugContext* debug) override {
    return fenced_ ? Refusal() : target()->RenameFile(from, to, options, debug);
  }

  // The medium holds the lock, because a fenced instance may outlive the start of the next.
  IOStatus LockFile(const std::string& /*path*/, const IOOptions& /*options*/,
                    rocksdb::FileLock** lock, IODebugContext* /*debug*/) override {
    *lock = nullptr;
    return IOStatus::OK();
  }

 private:
  static IOStatus Refusal() { return IOStatus::IOError("this instance has been replaced"); }

  std::atomic<bool> fenced_ = false;
};

class PlainMount final : public Mount {
 public:
  explicit PlainMount(std::string path, std::shared_ptr<WalHold> hold = nullptr)
      : path_(std::move(path)),
        env_(rocksdb::NewCompositeEnv(WithWalHold(files_, std::move(hold)))) {}

  const std::string& path() const override { return path_; }
  void Configure(rocksdb::DBOptions& options) override { options.env = env_.get(); }
  Status SyncWal(rocksdb::DB& db, WriteConcern concern) override {
    return concern == WriteConcern::kNone ? Status() : FromRocks(db.SyncWAL());
  }
  Status EnsureWalCopies(int /*copies*/) override { return {}; }
  Status NoteLevels(rocksdb::DB& /*db*/) override { return {}; }
  void Fence() override { files_->Fence(); }

 private:
  const std::string path_;
  const std::shared_ptr<FencedFileSystem> files_ = std::make_shared<FencedFileSystem>();
  const std::unique_ptr<rocksdb::Env> env_;
};

// With one copy and no layouts, there is nothing to refuse, report or settle.
class PlainMedium final : public Medium {
 public:
  PlainMedium(std::string path, int lock, std::shared_ptr<WalHold> hold)
      : path_(std::move(path)), lock_(lock), hold_(std::move(hold)) {}
  ~PlainMedium() override { close(lock_); }

  Result<std::unique_ptr<Mount>> MountForWriting() override {
    return std::make_unique<PlainMount>(path_, hold_);
  }
  std::unique_ptr<Mount> MountForSalvage() override { return std::make_unique<PlainMount>(path_); }
  std::unique_ptr<Mount> MountForCopying() override { return std::make_unique<PlainMount>(path_); }
  WriteDemand DemandOf(const FamilySpec& /*family*/) const override { return {}; }
  Status Admit(const WriteIntent& /*intent*/) const override { return {}; }
  Losses losses() const override { return {}; }
  uint64_t revision() const override { return 0; }
  Status Settle(std::string_view /*collection*/, const Progress& /*progress*/) override {
    return {};
  }

 private:
  const std::string path_;
  const int lock_;
  const std::shared_ptr<WalHold> hold_;
};

}  // namespace

Result<std::unique_ptr<Medium>> OpenPlainMedium(const std::string& directory,
                                                std::shared_ptr<WalHold> hold) {
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  if (error) return Error(Code::kIoError, "cannot create {}: {}", directory, error.message());
  if (std::filesystem::exists(directory + "/label", error)) {
    return Error(Code::kInvalidRequest,
                 "{} is a target that holds blobs; it opens only with enable_blob_tracking: true",
                 directory);
  }
  const int lock = open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (lock < 0) {
    return Error(Code::kIoError, "cannot open {}: {}", directory,
                 std::generic_category().message(errno));
  }
  auto medium = std::make_unique<PlainMedium>(directory, lock, std::move(hold));
  if (flock(lock, LOCK_EX | LOCK_NB) != 0) {
    return Error(Code::kAlreadyExists, "{} is in use by another server; stop that one first",
                 directory);
  }
  return medium;
}

}  // namespace themis
