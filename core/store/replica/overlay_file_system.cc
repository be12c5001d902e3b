#include "core/store/replica/overlay_file_system.h"

#include <algorithm>

#include "core/store/file_names.h"
#include "core/store/table_file.h"

namespace themis {
namespace {

using rocksdb::IOOptions;
using rocksdb::IOStatus;
using rocksdb::Slice;
using Debug = rocksdb::IODebugContext;

class MemoryReader final : public rocksdb::FSRandomAccessFile, public rocksdb::FSSequentialFile {
 public:
  explicit MemoryReader(std::shared_ptr<const std::string> bytes) : bytes_(std::move(bytes)) {}

  IOStatus Read(uint64_t offset, size_t size, const IOOptions&, Slice* bytes, char* scratch,
                Debug*) const override {
    *bytes = {scratch, bytes_->copy(scratch, size, std::min(offset, bytes_->size()))};
    return {};
  }
  IOStatus Read(size_t size, const IOOptions& options, Slice* bytes, char* scratch,
                Debug* debug) override {
    IOStatus read = Read(offset_, size, options, bytes, scratch, debug);
    offset_ += bytes->size();
    return read;
  }
  IOStatus Skip(uint64_t size) override {
    offset_ += size;
    return {};
  }

 private:
  const std::shared_ptr<const std::string> bytes_;
  uint64_t offset_ = 0;
};

class MemoryWriter final : public rocksdb::FSWritableFile {
 public:
  // With null `bytes` it keeps nothing.
  MemoryWriter(std::shared_ptr<std::string> bytes, std::shared_ptr<std::atomic<uint64_t>> total)
      : bytes_(std::move(bytes)), total_(std::move(total)) {}

  using FSWritableFile::Append;
  IOStatus Append(const Slice& bytes, const IOOptions&, Debug*) override {
    size_ += bytes.size();
    if (!bytes_) return {};
    bytes_->append(bytes.ToStringView());
    *total_ += bytes.size();
    return {};
  }
  IOStatus Flush(const IOOptions&, Debug*) override { return {}; }
  IOStatus Sync(const IOOptions&, Debug*) override { return {}; }
  IOStatus Close(const IOOptions&, Debug*) override {
    if (bytes_) bytes_->shrink_to_fit();
    return {};
  }
  bool IsSyncThreadSafe() const override { return true; }
  uint64_t GetFileSize(const IOOptions&, Debug*) override { return size_; }

 private:
  const std::shared_ptr<std::string> bytes_;
  const std::shared_ptr<std::atomic<uint64_t>> total_;
  uint64_t size_ = 0;
};

}  // namespace

OverlayFileSystem::OverlayFileSystem(const BlobFiles& blobs, const CatalogState& base)
    : blobs_(blobs) {
  for (const auto& [id, blob] : base.blobs) files_[blob->file].blob = blob;
}

void OverlayFileSystem::Preload(const std::string& name, std::string bytes) {
  const std::lock_guard lock(mutex_);
  files_[name].bytes = std::make_shared<std::string>(std::move(bytes));
}

Status OverlayFileSystem::health() const {
  const std::lock_guard lock(mutex_);
  return health_;
}

Result<OverlayFileSystem::File> OverlayFileSystem::Find(const std::string& path) const {
  const std::lock_guard lock(mutex_);
  const auto found = files_.find(FileNameOf(path));
  if (found == files_.end()) return Error(Code::kNotFound, "there is no file {}", path);
  return found->second;
}

// An opening reads each log more than once.
Result<std::shared_ptr<std::string>> OverlayFileSystem::Load(const std::string& path) {
  THEMIS_ASSIGN(const File file, Find(path));
  if (file.bytes) return file.bytes;
  auto bytes = std::make_shared<std::string>();
  LogCursor cursor;
  const Status read = blobs_.Advance(cursor, file.blob, [&](std::string_view more) {
    bytes->append(more);
    return Status();
  });
  const std::lock_guard lock(mutex_);
  if (!read) return (health_ = read).error();
  return files_[FileNameOf(path)].bytes = std::move(bytes);
}

IOStatus OverlayFileSystem::NewSequentialFile(const std::string& path, const FileOptions&,
                                              std::unique_ptr<rocksdb::FSSequentialFile>* file,
                                              Debug*) {
  return Deliver(Load(path),
                 [&](auto bytes) { *file = std::make_unique<MemoryReader>(std::move(bytes)); });
}

IOStatus OverlayFileSystem::NewRandomAccessFile(const std::string& path, const FileOptions&,
                                                std::unique_ptr<rocksdb::FSRandomAccessFile>* file,
                                                Debug*) {
  return Deliver(Reported(Find(path)), [&](const File& found) {
    if (found.bytes) {
      *file = std::make_unique<MemoryReader>(found.bytes);
    } else {
      *file = std::make_unique<TableFile>(blobs_.OpenSealed(found.blob));
    }
  });
}

// The instance never opens again, so nothing will read its own logs.
IOStatus OverlayFileSystem::NewWritableFile(const std::string& path, const FileOptions&,
                                            std::unique_ptr<rocksdb::FSWritableFile>* file,
                                            Debug*) {
  const std::string name = FileNameOf(path);
  const auto bytes = std::make_shared<std::string>();
  *file = std::make_unique<MemoryWriter>(LogTypeOf(name) ? nullptr : bytes, written_bytes_);
  const std::lock_guard lock(mutex_);
  files_[name] = {.bytes = bytes};
  return {};
}

IOStatus OverlayFileSystem::FileExists(const std::string& path, const IOOptions&, Debug*) {
  return Find(path) ? IOStatus::OK() : IOStatus::NotFound();
}

IOStatus OverlayFileSystem::GetChildren(const std::string& path, const IOOptions&,
                                        std::vector<std::string>* names, Debug*) {
  if (path.find('/', 1) < path.size() - 1) return IOStatus::NotFound();  // a subdirectory
  names->clear();
  const std::lock_guard lock(mutex_);
  for (const auto& [name, file] : files_) names->push_back(name);
  return {};
}

IOStatus OverlayFileSystem::GetFileSize(const std::string& path, const IOOptions&, uint64_t* size,
                                        Debug*) {
  return Deliver(Find(path), [&](const File& found) {
    *size = found.bytes ? found.bytes->size() : found.blob->size_bytes;
  });
}

IOStatus OverlayFileSystem::DeleteFile(const std::string& path, const IOOptions&, Debug*) {
  const std::lock_guard lock(mutex_);
  return files_.erase(FileNameOf(path)) > 0 ? IOStatus::OK() : IOStatus::PathNotFound(path);
}

IOStatus OverlayFileSystem::RenameFile(const std::string& from, const std::string& to,
                                       const IOOptions&, Debug*) {
  const std::lock_guard lock(mutex_);
  auto file = files_.extract(FileNameOf(from));
  if (!file) return IOStatus::PathNotFound(from);
  files_[FileNameOf(to)] = std::move(file.mapped());
  return {};
}

}  // namespace themis
