// Tells the blob layer what each of RocksDB's files holds.
#pragma once

#include <rocksdb/listener.h>

#include <map>
#include <mutex>

#include "core/store/blob_file_system.h"

namespace themis {

BlobClass ClassOfTable(std::string_view column_family, int level);
BlobClass ClassOfValueFile(std::string_view column_family);
// Of each live table and value file, by name.
std::map<std::string, BlobClass> ClassesOfFiles(rocksdb::DB& db);

// RocksDB announces a file just before it creates it, and a compaction's output level before that.
class RocksDBBlobListener final : public rocksdb::EventListener {
 public:
  explicit RocksDBBlobListener(std::shared_ptr<BlobFileSystem> files) : files_(std::move(files)) {}

  void OnCompactionBegin(rocksdb::DB* db, const rocksdb::CompactionJobInfo& job) override;
  void OnCompactionCompleted(rocksdb::DB* db, const rocksdb::CompactionJobInfo& job) override;
  void OnTableFileCreationStarted(const rocksdb::TableFileCreationBriefInfo& file) override;
  void OnBlobFileCreationStarted(const rocksdb::BlobFileCreationBriefInfo& file) override;

 private:
  const std::shared_ptr<BlobFileSystem> files_;
  std::mutex mutex_;
  std::map<int, int> output_levels_;  // by job
};

}  // namespace themis
