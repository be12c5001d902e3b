// Lets a read-only RocksDB instance read around losses: a table that cannot be opened and a block
// that cannot be read both look empty.
#pragma once

#include <rocksdb/options.h>

#include "core/store/blob_file_system.h"

namespace themis {

class SalvageFileSystem final : public BlobFileSystem {
 public:
  explicit SalvageFileSystem(BlobFiles& files);

  // Reads need these options, or the stand-ins would be reported as corrupt, or taken for data.
  static void ConfigureReads(rocksdb::ReadOptions& options);

  IOStatus NewRandomAccessFile(const std::string& path, const FileOptions& options,
                               std::unique_ptr<rocksdb::FSRandomAccessFile>* file,
                               Debug* debug) override;

 private:
  const std::shared_ptr<BlobFileSystem> strict_;
  const std::unique_ptr<rocksdb::Env> strict_env_;
};

}  // namespace themis
