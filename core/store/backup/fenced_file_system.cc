#include "core/store/backup/fenced_file_system.h"

#include "core/store/rocks_status.h"

namespace themis {
namespace {

using rocksdb::IOOptions;
using rocksdb::IOStatus;
using Debug = rocksdb::IODebugContext;

IOStatus InTerm(const SharedCatalog& cluster) {
  const Result<uint64_t> term = cluster.term();
  return term ? IOStatus::OK() : ToRocks(term.error());
}

// In a bucket, a file takes its place at its first sync or its close.
class FencedFile final : public rocksdb::FSWritableFileOwnerWrapper {
 public:
  FencedFile(const SharedCatalog& cluster, std::unique_ptr<FSWritableFile> file)
      : FSWritableFileOwnerWrapper(std::move(file)), cluster_(cluster) {}

  using FSWritableFileOwnerWrapper::Append;
  IOStatus Append(const rocksdb::Slice& bytes, const IOOptions& options, Debug* debug) override {
    const IOStatus leads = InTerm(cluster_);
    return leads.ok() ? target()->Append(bytes, options, debug) : leads;
  }
  IOStatus Sync(const IOOptions& options, Debug* debug) override {
    const IOStatus leads = InTerm(cluster_);
    return leads.ok() ? target()->Sync(options, debug) : leads;
  }
  IOStatus Fsync(const IOOptions& options, Debug* debug) override { return Sync(options, debug); }
  IOStatus Close(const IOOptions& options, Debug* debug) override {
    const IOStatus leads = InTerm(cluster_);
    return leads.ok() ? target()->Close(options, debug) : leads;
  }

 private:
  const SharedCatalog& cluster_;
};

class FencedFileSystem final : public rocksdb::FileSystemWrapper {
 public:
  FencedFileSystem(SharedCatalog& cluster, const std::shared_ptr<FileSystem>& files)
      : FileSystemWrapper(files), cluster_(cluster) {}

  const char* Name() const override { return "FencedFileSystem"; }

  IOStatus NewWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                           std::unique_ptr<rocksdb::FSWritableFile>* file, Debug* debug) override {
    IOStatus opened = InTerm(cluster_);
    if (opened.ok()) opened = target()->NewWritableFile(path, options, file, debug);
    if (opened.ok()) *file = std::make_unique<FencedFile>(cluster_, std::move(*file));
    return opened;
  }
  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions& options,
                      Debug* debug) override {
    const IOStatus leads = InTerm(cluster_);
    return leads.ok() ? target()->RenameFile(from, to, options, debug) : leads;
  }
  IOStatus DeleteFile(const std::string& path, const IOOptions& options, Debug* debug) override {
    const IOStatus leads = ToRocks(cluster_.Settle());
    return leads.ok() ? target()->DeleteFile(path, options, debug) : leads;
  }
  IOStatus DeleteDir(const std::string& path, const IOOptions& options, Debug* debug) override {
    const IOStatus leads = InTerm(cluster_);
    return leads.ok() ? target()->DeleteDir(path, options, debug) : leads;
  }

 private:
  SharedCatalog& cluster_;
};

}  // namespace

std::shared_ptr<rocksdb::FileSystem> FencedBy(SharedCatalog& cluster,
                                              const std::shared_ptr<rocksdb::FileSystem>& files) {
  return std::make_shared<FencedFileSystem>(cluster, files);
}

}  // namespace themis
