// Keeps the WALs that RocksDB is done with until they have been archived. They stay under their own
// names, as after a crash just before their removal, so a later start finds and holds them again.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

namespace rocksdb {
class FileSystem;
}  // namespace rocksdb

namespace themis {

// Thread-safe.
class WalHold {
 public:
  // Whether the removal of this file must wait. Release() then gives its name.
  bool Defers(const std::string& name);
  // Lets go of the WALs up to this number, and gives those that the caller must now remove.
  std::vector<std::string> Release(uint64_t number);

 private:
  std::mutex mutex_;
  uint64_t released_ = 0;
  std::set<std::string> deferred_;
};

// A file system that asks `hold` before each removal, or `files` itself if there is no hold.
std::shared_ptr<rocksdb::FileSystem> WithWalHold(std::shared_ptr<rocksdb::FileSystem> files,
                                                 std::shared_ptr<WalHold> hold);

}  // namespace themis
