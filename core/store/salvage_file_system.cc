#include "core/store/salvage_file_system.h"

#include <rocksdb/sst_file_reader.h>
#include <rocksdb/sst_file_writer.h>

#include <algorithm>
#include <cstring>

#include "core/store/read_watch.h"

namespace themis {
namespace {

using rocksdb::IOOptions;
using rocksdb::IOStatus;
using rocksdb::Slice;
using Debug = rocksdb::IODebugContext;

constexpr const char* kStandInHost = "lost";
constexpr size_t kFooterBytes = 53;

// A table with one key, which ConfigureReads() filters out. A table cannot have none.
rocksdb::Status BuildStandIn(std::string& bytes) {
  const std::unique_ptr<rocksdb::Env> memory(rocksdb::NewMemEnv(rocksdb::Env::Default()));
  rocksdb::Options options;
  options.env = memory.get();
  options.db_host_id = kStandInHost;
  rocksdb::SstFileWriter writer({}, options);
  rocksdb::Status status = writer.Open("/stand-in");
  if (status.ok()) status = writer.Put("", "");
  if (status.ok()) status = writer.Finish();
  return status.ok() ? rocksdb::ReadFileToString(memory.get(), "/stand-in", &bytes) : status;
}

// The stand-in at the size that the MANIFEST expects: its blocks, then zeros, then its footer.
class StandInFile final : public rocksdb::FSRandomAccessFile {
 public:
  StandInFile(std::string table, uint64_t size) : table_(std::move(table)), size_(size) {}

  IOStatus Read(uint64_t offset, size_t size, const IOOptions&, Slice* bytes, char* scratch,
                Debug*) const override {
    size = std::min(size, size_ - std::min(offset, size_));
    for (size_t i = 0; i < size; ++i) {
      const uint64_t from_end = size_ - (offset + i);
      const uint64_t at = from_end <= kFooterBytes ? table_.size() - from_end : offset + i;
      scratch[i] = at < table_.size() ? table_[at] : '\0';
    }
    *bytes = {scratch, size};
    return {};
  }

 private:
  const std::string table_;
  const uint64_t size_;
};

// Keeps RocksDB from reading many blocks at once, which would all be lost with one.
class BlockwiseFile : public rocksdb::FSRandomAccessFileOwnerWrapper {
 public:
  using FSRandomAccessFileOwnerWrapper::FSRandomAccessFileOwnerWrapper;

  IOStatus Prefetch(uint64_t, size_t, const IOOptions&, Debug*) override { return {}; }
};

class BlockwiseFileSystem final : public BlobFileSystem {
 public:
  using BlobFileSystem::BlobFileSystem;

  IOStatus NewRandomAccessFile(const std::string& path, const FileOptions& options,
                               std::unique_ptr<rocksdb::FSRandomAccessFile>* file,
                               Debug* debug) override {
    IOStatus opened = BlobFileSystem::NewRandomAccessFile(path, options, file, debug);
    if (opened.ok()) *file = std::make_unique<BlockwiseFile>(std::move(*file));
    return opened;
  }
};

// A block of zeros is uncompressed and has no entries.
class ForgivingFile final : public rocksdb::FSRandomAccessFileOwnerWrapper {
 public:
  using FSRandomAccessFileOwnerWrapper::FSRandomAccessFileOwnerWrapper;

  IOStatus Read(uint64_t offset, size_t size, const IOOptions& options, Slice* bytes, char* scratch,
                Debug* debug) const override {
    Status forgiven;
    const ReadWatch watch(forgiven);
    if (!target()->Read(offset, size, options, bytes, scratch, debug).ok()) {
      std::memset(scratch, 0, size);
      *bytes = {scratch, size};
    }
    return {};
  }
};

}  // namespace

SalvageFileSystem::SalvageFileSystem(BlobFiles& files)
    : BlobFileSystem(files),
      strict_(std::make_shared<BlockwiseFileSystem>(files)),
      strict_env_(rocksdb::NewCompositeEnv(strict_)) {
  Fence();
}

void SalvageFileSystem::ConfigureReads(rocksdb::ReadOptions& options) {
  options.verify_checksums = false;  // the blob layer has checked what is real
  options.table_filter = [](const rocksdb::TableProperties& table) {
    return table.db_host_id != kStandInHost;
  };
}

IOStatus SalvageFileSystem::NewRandomAccessFile(const std::string& path, const FileOptions& options,
                                                std::unique_ptr<rocksdb::FSRandomAccessFile>* file,
                                                Debug* debug) {
  IOStatus opened = strict_->NewRandomAccessFile(path, options, file, debug);
  if (!opened.ok() || !path.ends_with(".sst")) return opened;

  Status forgiven;
  const ReadWatch watch(forgiven);
  rocksdb::Options trial;
  trial.env = strict_env_.get();
  if (rocksdb::SstFileReader(trial).Open(path).ok()) {
    *file = std::make_unique<ForgivingFile>(std::move(*file));
    return {};
  }
  uint64_t size = 0;
  std::string table;
  if (!GetFileSize(path, {}, &size, debug).ok() || !BuildStandIn(table).ok() ||
      size < table.size()) {
    return IOStatus::IOError("cannot read around " + path);
  }
  *file = std::make_unique<StandInFile>(std::move(table), size);
  return {};
}

}  // namespace themis
