// A directory of any of RocksDB's file systems, with files that are written whole.
#pragma once

#include <rocksdb/file_system.h>

#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "core/base/result.h"

namespace themis {

class Mount;

// A handle that is cheap to copy. A missing file is kNotFound. Thread-safe.
class Folder {
 public:
  using Sizes = std::map<std::string, uint64_t>;

  Folder(std::shared_ptr<rocksdb::FileSystem> files, std::string path)
      : files_(std::move(files)), path_(std::move(path)) {}
  // A store's own files, for as long as the mount lasts.
  explicit Folder(Mount& mount);

  const std::shared_ptr<rocksdb::FileSystem>& files() const { return files_; }
  const std::string& path() const { return path_; }
  std::string PathOf(std::string_view name) const { return path_ + "/" + std::string(name); }
  Folder Sub(std::string_view name) const { return {files_, PathOf(name)}; }

  Status Create() const;
  // Both are empty if the directory is missing.
  Result<std::vector<std::string>> Names() const;
  Result<Sizes> List() const;
  Result<uint64_t> SizeOf(std::string_view name) const;

  // Hands over up to `limit` bytes in pieces, which are full until the last.
  Status Stream(std::string_view name, size_t piece_bytes,
                const std::function<Status(std::string_view piece)>& take,
                uint64_t limit = std::numeric_limits<uint64_t>::max()) const;
  Result<std::string> Read(std::string_view name,
                           uint64_t limit = std::numeric_limits<uint64_t>::max()) const;
  // Atomic and durable. A crash may leave a draft, whose name begins with a dot.
  Status Write(std::string_view name, std::string_view bytes) const;
  // Succeeds if there is no such file.
  Status Remove(std::string_view name) const;

 private:
  std::shared_ptr<rocksdb::FileSystem> files_;
  std::string path_;
};

// The name that a draft will get, or else the name itself. BackupEngine names its drafts likewise.
std::string_view FinalNameOf(std::string_view name);

}  // namespace themis
