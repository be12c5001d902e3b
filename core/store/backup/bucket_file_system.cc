#include "core/store/backup/bucket_file_system.h"

#include <filesystem>

#include "core/blob/target/s3/s3_target.h"
#include "core/store/backup/folder.h"
#include "core/store/bare_file_system.h"
#include "core/store/rocks_status.h"

namespace themis {
namespace {

using rocksdb::IOOptions;
using rocksdb::IOStatus;
using rocksdb::Slice;
using Debug = rocksdb::IODebugContext;

constexpr size_t kCacheBytes = 1 << 20;  // files are read once, from start to end

class ObjectStream final : public rocksdb::FSSequentialFile {
 public:
  explicit ObjectStream(std::unique_ptr<TargetReader> object) : object_(std::move(object)) {}

  IOStatus Read(size_t size, const IOOptions&, Slice* bytes, char* scratch, Debug*) override {
    *bytes = {};
    return Deliver(object_->Read(offset_, size, scratch), [&](size_t read) {
      offset_ += read;
      *bytes = {scratch, read};
    });
  }
  IOStatus Skip(uint64_t size) override {
    offset_ += size;
    return {};
  }

 private:
  const std::unique_ptr<TargetReader> object_;
  uint64_t offset_ = 0;
};

// Without a sync it leaves nothing behind.
class ObjectUpload final : public rocksdb::FSWritableFile {
 public:
  explicit ObjectUpload(std::unique_ptr<TargetWriter> object) : object_(std::move(object)) {}

  using FSWritableFile::Append;
  IOStatus Append(const Slice& bytes, const IOOptions&, Debug*) override {
    return ToRocks(object_->Append(bytes.ToStringView()));
  }
  IOStatus Flush(const IOOptions&, Debug*) override { return {}; }
  IOStatus Sync(const IOOptions&, Debug*) override { return ToRocks(object_->Sync()); }
  IOStatus Close(const IOOptions&, Debug*) override { return {}; }

 private:
  const std::unique_ptr<TargetWriter> object_;
};

class BucketFileSystem final : public BareFileSystem {
 public:
  BucketFileSystem(S3Options options, std::string root)
      : options_(std::move(options)), root_(std::move(root)) {
    options_.cache_bytes = kCacheBytes;
    target_ = NewS3Target(options_);
  }

  const char* Name() const override { return "BucketFileSystem"; }

  IOStatus NewSequentialFile(const std::string& path, const FileOptions&,
                             std::unique_ptr<rocksdb::FSSequentialFile>* file, Debug*) override {
    return Deliver(Open(path),
                   [&](auto object) { *file = std::make_unique<ObjectStream>(std::move(object)); });
  }
  IOStatus NewRandomAccessFile(const std::string&, const FileOptions&,
                               std::unique_ptr<rocksdb::FSRandomAccessFile>*, Debug*) override {
    return IOStatus::NotSupported();
  }
  IOStatus NewWritableFile(const std::string& path, const FileOptions&,
                           std::unique_ptr<rocksdb::FSWritableFile>* file, Debug*) override {
    if (const Status ready = target_->CheckAttached(); !ready) return ToRocks(ready);
    return Deliver(target_->Create(FinalKeyOf(path)),
                   [&](auto object) { *file = std::make_unique<ObjectUpload>(std::move(object)); });
  }
  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions&,
                      Debug*) override {
    return FinalKeyOf(from) == KeyOf(to) ? IOStatus::OK() : IOStatus::NotSupported();
  }
  IOStatus DeleteFile(const std::string& path, const IOOptions&, Debug*) override {
    const Status ready = target_->CheckAttached();
    return ToRocks(ready ? target_->Remove(KeyOf(path)) : ready);
  }

  IOStatus FileExists(const std::string& path, const IOOptions&, Debug*) override {
    if (path.ends_with('/')) return {};
    const IOStatus opened = Deliver(Open(path), [](auto /*object*/) {});
    return opened.IsPathNotFound() ? IOStatus::NotFound() : opened;
  }
  IOStatus GetChildren(const std::string& path, const IOOptions&, std::vector<std::string>* names,
                       Debug*) override {
    names->clear();
    return Deliver(List(path), [&](const std::vector<TargetEntry>& entries) {
      for (const TargetEntry& entry : entries) names->push_back(entry.name);
    });
  }
  IOStatus GetChildrenFileAttributes(const std::string& path, const IOOptions&,
                                     std::vector<rocksdb::FileAttributes>* files, Debug*) override {
    files->clear();
    return Deliver(List(path), [&](const std::vector<TargetEntry>& entries) {
      for (const TargetEntry& entry : entries) files->push_back({entry.name, entry.size_bytes});
    });
  }
  IOStatus GetFileSize(const std::string& path, const IOOptions&, uint64_t* size, Debug*) override {
    const size_t slash = path.rfind('/');
    const Result<std::vector<TargetEntry>> entries = List(path.substr(0, slash));
    if (!entries) return ToRocks(entries.error());
    for (const TargetEntry& entry : *entries) {
      if (entry.name != path.substr(slash + 1)) continue;
      *size = entry.size_bytes;
      return {};
    }
    return IOStatus::PathNotFound(path);
  }

  // BackupEngine makes each backup's own directory with this. What a crash left there must go, and
  // its own sweep cannot see it.
  IOStatus CreateDir(const std::string& path, const IOOptions&, Debug*) override {
    const auto empty = [&]() -> Status {
      THEMIS_ASSIGN(const std::vector<TargetEntry> entries, List(path));
      for (const TargetEntry& entry : entries) {
        THEMIS_TRY(target_->Remove(KeyOf(path + "/" + entry.name)));
      }
      return {};
    };
    return ToRocks(empty());
  }

 private:
  // Below the prefix. That of a directory ends in a slash if its path does.
  std::string KeyOf(const std::string& path) const {
    THEMIS_CHECK(path.starts_with(root_));
    return std::filesystem::path(path.substr(root_.size())).lexically_normal().relative_path();
  }
  std::string FinalKeyOf(const std::string& path) const {
    const size_t name = path.rfind('/') + 1;
    return KeyOf(path.substr(0, name).append(FinalNameOf(std::string_view(path).substr(name))));
  }

  // A missing object shows only at the first read, which the cache then has ready.
  Result<std::unique_ptr<TargetReader>> Open(const std::string& path) {
    THEMIS_TRY(target_->CheckAttached());
    THEMIS_ASSIGN(std::unique_ptr<TargetReader> object, target_->Open(KeyOf(path)));
    char first = 0;
    THEMIS_TRY(object->Read(0, 1, &first));
    return object;
  }

  Result<std::vector<TargetEntry>> List(const std::string& path) const {
    S3Options below = options_;
    below.prefix += KeyOf(path + "/");
    const std::shared_ptr<Target> directory = NewS3Target(below);
    THEMIS_TRY(directory->CheckAttached());
    return directory->List();
  }

  S3Options options_;
  const std::string root_;
  // CheckAttached() renews its credentials, and is all that it needs before a request.
  std::shared_ptr<Target> target_;
};

}  // namespace

std::shared_ptr<rocksdb::FileSystem> NewBucketFileSystem(S3Options options, std::string root) {
  return std::make_shared<BucketFileSystem>(std::move(options), std::move(root));
}

}  // namespace themis
