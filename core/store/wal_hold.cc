#include "core/store/wal_hold.h"

#include <rocksdb/file_system.h>

#include "core/store/file_names.h"

namespace themis {
namespace {

class HoldingFileSystem final : public rocksdb::FileSystemWrapper {
 public:
  HoldingFileSystem(const std::shared_ptr<FileSystem>& files, std::shared_ptr<WalHold> hold)
      : FileSystemWrapper(files), hold_(std::move(hold)) {}

  const char* Name() const override { return "HoldingFileSystem"; }

  rocksdb::IOStatus DeleteFile(const std::string& path, const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override {
    if (hold_->Defers(FileNameOf(path))) return {};
    return target()->DeleteFile(path, options, debug);
  }

 private:
  const std::shared_ptr<WalHold> hold_;
};

}  // namespace

bool WalHold::Defers(const std::string& name) {
  const std::lock_guard lock(mutex_);
  if (!IsWal(name) || FileNumberOf(name) <= released_) return false;
  deferred_.insert(name);
  return true;
}

std::vector<std::string> WalHold::Release(uint64_t number) {
  const std::lock_guard lock(mutex_);
  released_ = number;
  std::vector<std::string> due;
  for (const std::string& name : deferred_) {
    if (FileNumberOf(name) <= number) due.push_back(name);
  }
  for (const std::string& name : due) deferred_.erase(name);
  return due;
}

std::shared_ptr<rocksdb::FileSystem> WithWalHold(std::shared_ptr<rocksdb::FileSystem> files,
                                                 std::shared_ptr<WalHold> hold) {
  if (!hold) return files;
  return std::make_shared<HoldingFileSystem>(files, std::move(hold));
}

}  // namespace themis
