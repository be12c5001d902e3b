#include "core/store/blob_file_system.h"

#include <algorithm>

#include "core/store/rocks_status.h"
#include "core/store/table_file.h"

namespace themis {
namespace {

using rocksdb::IOOptions;
using rocksdb::IOStatus;
using rocksdb::Slice;
using Debug = rocksdb::IODebugContext;

}  // namespace

class BlobFileSystem::StreamFile final : public rocksdb::FSSequentialFile {
 public:
  StreamFile(BlobFileSystem& system, std::unique_ptr<BlobStream> stream, bool is_log)
      : system_(system), stream_(std::move(stream)), is_log_(is_log) {}

  // RocksDB takes a short read for the end of the file, so an error must not hide behind one.
  IOStatus Read(size_t size, const IOOptions&, Slice* bytes, char* scratch, Debug*) override {
    *bytes = {};
    size_t done = 0;
    while (done < size) {
      const Result<size_t> read = stream_->Read(size - done, scratch + done);
      if (!read) {
        // While it tolerates lost tables, RocksDB would skip the rest of a WAL and then delete it.
        if (is_log_) system_.fenced_ = true;
        return ToRocks(read.error());
      }
      if (*read == 0) break;
      done += *read;
    }
    *bytes = {scratch, done};
    return {};
  }

  IOStatus Skip(uint64_t size) override {
    std::string skipped(size, '\0');
    Slice bytes;
    return Read(size, {}, &bytes, skipped.data(), nullptr);
  }

 private:
  BlobFileSystem& system_;
  const std::unique_ptr<BlobStream> stream_;
  const bool is_log_;
};

class BlobFileSystem::LogFile final : public rocksdb::FSWritableFile {
 public:
  LogFile(BlobFileSystem& system, std::shared_ptr<LogWriter> log, BlobType type)
      : system_(system), log_(std::move(log)), type_(type) {}

  using FSWritableFile::Append;
  IOStatus Append(const Slice& bytes, const IOOptions&, Debug*) override {
    Status ready = system_.CheckNotFenced();
    // The MANIFEST never names a file before all of its fragments are durable.
    if (ready && type_ == BlobType::kManifest) ready = system_.CommitDeferred();
    return ToRocks(ready ? log_->Append(bytes.ToStringView()) : ready);
  }
  IOStatus Flush(const IOOptions&, Debug*) override { return {}; }
  // RocksDB's own syncs always mean every copy.
  IOStatus Sync(const IOOptions&, Debug*) override {
    return ToRocks(log_->Sync(WriteConcern::kAvailable));
  }
  IOStatus Close(const IOOptions&, Debug*) override { return ToRocks(log_->Close()); }
  bool IsSyncThreadSafe() const override { return true; }
  uint64_t GetFileSize(const IOOptions&, Debug*) override { return log_->size(); }

 private:
  BlobFileSystem& system_;
  const std::shared_ptr<LogWriter> log_;
  const BlobType type_;
};

// RocksDB syncs such a file only when it is complete, so the first sync seals it.
class BlobFileSystem::SealedFile final : public rocksdb::FSWritableFile {
 public:
  SealedFile(BlobFileSystem& system, std::string name, std::unique_ptr<NewFile> file)
      : system_(system), name_(std::move(name)), file_(std::move(file)) {}

  using FSWritableFile::Append;
  IOStatus Append(const Slice& bytes, const IOOptions&, Debug*) override {
    if (!file_) return IOStatus::IOError(name_ + " is sealed");
    size_ += bytes.size();
    return ToRocks(file_->Append(bytes.ToStringView()));
  }
  IOStatus Flush(const IOOptions&, Debug*) override { return {}; }
  IOStatus Sync(const IOOptions&, Debug*) override { return ToRocks(Seal()); }
  IOStatus Close(const IOOptions&, Debug*) override { return ToRocks(Seal()); }
  uint64_t GetFileSize(const IOOptions&, Debug*) override { return size_; }

 private:
  Status Seal() {
    if (!file_) return {};
    THEMIS_TRY(system_.CheckNotFenced());
    if (file_->sync_write() || system_.purpose_ == BlobReader::Purpose::kUpkeep) {
      THEMIS_TRY(file_->Commit());
      file_.reset();
      return {};
    }
    file_->StartSync();
    const std::lock_guard lock(system_.deferred_mutex_);
    system_.deferred_[name_] = std::move(file_);
    return {};
  }

  BlobFileSystem& system_;
  const std::string name_;
  std::unique_ptr<NewFile> file_;  // null once sealed
  uint64_t size_ = 0;
};

void BlobFileSystem::Expect(std::string_view path, BlobClass kind, bool by_compaction) {
  constexpr size_t kMaxExpected = 1024;  // an empty flush announces a file and never creates it
  const std::lock_guard lock(mutex_);
  if (expected_.size() >= kMaxExpected) expected_.erase(expected_.begin());
  expected_[FileNameOf(path)] = {std::move(kind), by_compaction};
}

std::shared_ptr<LogWriter> BlobFileSystem::wal() const {
  const std::lock_guard lock(mutex_);
  return wal_;
}

bool BlobFileSystem::AnyLogFailed() const {
  const std::lock_guard lock(mutex_);
  return std::any_of(logs_.begin(), logs_.end(), [](const std::weak_ptr<LogWriter>& weak) {
    const std::shared_ptr<LogWriter> log = weak.lock();
    return log && log->failed();
  });
}

void BlobFileSystem::Fence() {
  fenced_ = true;
  std::unique_lock lock(mutex_);
  const std::vector<std::weak_ptr<LogWriter>> logs = std::exchange(logs_, {});
  lock.unlock();
  for (const std::weak_ptr<LogWriter>& weak : logs) {
    // One that cannot be closed has failed, and writes no more either.
    if (const std::shared_ptr<LogWriter> log = weak.lock()) Ignore(log->Close());
  }
}

Status BlobFileSystem::CheckNotFenced() const {
  if (fenced_) return Error(Code::kUnavailable, "the store must reopen before it can write");
  return {};
}

Status BlobFileSystem::CommitDeferred(std::string_view name) {
  const std::lock_guard lock(deferred_mutex_);
  for (auto file = deferred_.begin(); file != deferred_.end();) {
    if (!name.empty() && file->first != name) {
      ++file;
      continue;
    }
    THEMIS_TRY(CheckNotFenced());
    THEMIS_TRY(file->second->Commit());  // a failed one stays, and fails again, until it is deleted
    file = deferred_.erase(file);
  }
  return {};
}

Result<std::shared_ptr<LogWriter>> BlobFileSystem::CreateLog(const std::string& name,
                                                             BlobType type) {
  // Otherwise a power cut could keep later writes and lose earlier ones.
  if (const auto previous = wal(); previous && type == BlobType::kWal)
    THEMIS_TRY(previous->Close());
  THEMIS_ASSIGN(std::shared_ptr<LogWriter> log, files_.CreateLog(name, type));
  const std::lock_guard lock(mutex_);
  std::erase_if(logs_, std::mem_fn(&std::weak_ptr<LogWriter>::expired));
  logs_.push_back(log);
  if (type == BlobType::kWal) wal_ = log;
  return log;
}

Result<std::unique_ptr<rocksdb::FSWritableFile>> BlobFileSystem::Create(const std::string& name) {
  THEMIS_TRY(CheckNotFenced());
  if (const std::optional<BlobType> type = LogTypeOf(name)) {
    THEMIS_ASSIGN(std::shared_ptr<LogWriter> log, CreateLog(name, *type));
    return std::make_unique<LogFile>(*this, std::move(log), *type);
  }
  std::unique_lock lock(mutex_);
  const auto expected = expected_.extract(name);
  lock.unlock();
  THEMIS_ASSIGN(std::unique_ptr<NewFile> file,
                files_.Create(name, expected ? expected.mapped().first : BlobClass()));
  if (expected && expected.mapped().second) file->YieldSpace();
  return std::make_unique<SealedFile>(*this, name, std::move(file));
}

IOStatus BlobFileSystem::NewWritableFile(const std::string& path, const FileOptions&,
                                         std::unique_ptr<rocksdb::FSWritableFile>* file, Debug*) {
  return Deliver(Create(FileNameOf(path)), [&](auto created) { *file = std::move(created); });
}

IOStatus BlobFileSystem::NewSequentialFile(const std::string& path, const FileOptions&,
                                           std::unique_ptr<rocksdb::FSSequentialFile>* file,
                                           Debug*) {
  const std::string name = FileNameOf(path);
  return Deliver(files_.OpenStream(name), [&](auto stream) {
    *file = std::make_unique<StreamFile>(*this, std::move(stream), LogTypeOf(name).has_value());
  });
}

IOStatus BlobFileSystem::NewRandomAccessFile(const std::string& path, const FileOptions&,
                                             std::unique_ptr<rocksdb::FSRandomAccessFile>* file,
                                             Debug*) {
  const std::string name = FileNameOf(path);
  if (!files_.SizeOf(name)) {
    if (const Status committed = CommitDeferred(name); !committed) return ToRocks(committed);
  }
  return Deliver(Reported(files_.Open(name, purpose_)),
                 [&](auto reader) { *file = std::make_unique<TableFile>(std::move(reader)); });
}

IOStatus BlobFileSystem::GetFileSize(const std::string& path, const IOOptions&, uint64_t* size,
                                     Debug*) {
  const std::string name = FileNameOf(path);
  if (!files_.SizeOf(name)) {
    const std::lock_guard lock(deferred_mutex_);
    if (const auto file = deferred_.find(name); file != deferred_.end()) {
      *size = file->second->size();
      return {};
    }
  }
  return Deliver(files_.SizeOf(name), [&](uint64_t bytes) { *size = bytes; });
}

IOStatus BlobFileSystem::FileExists(const std::string& path, const IOOptions& options,
                                    Debug* debug) {
  uint64_t size = 0;
  return GetFileSize(path, options, &size, debug).ok() ? IOStatus::OK() : IOStatus::NotFound();
}

IOStatus BlobFileSystem::GetChildren(const std::string& path, const IOOptions&,
                                     std::vector<std::string>* names, Debug*) {
  if (path.find('/', 1) < path.size() - 1) return IOStatus::NotFound();  // a subdirectory
  *names = files_.Names();
  // A compaction that fails finds its leftovers by listing.
  const std::lock_guard lock(deferred_mutex_);
  for (const auto& [name, file] : deferred_) names->push_back(name);
  return {};
}

IOStatus BlobFileSystem::DeleteFile(const std::string& path, const IOOptions&, Debug*) {
  if (const Status open = CheckNotFenced(); !open) return ToRocks(open);
  const std::string name = FileNameOf(path);
  {
    const std::lock_guard lock(deferred_mutex_);
    if (deferred_.erase(name) > 0) return {};
  }
  return ToRocks(files_.Remove(name));
}

IOStatus BlobFileSystem::RenameFile(const std::string& from, const std::string& to,
                                    const IOOptions&, Debug*) {
  const Status open = CheckNotFenced();
  return ToRocks(open ? files_.Rename(FileNameOf(from), FileNameOf(to)) : open);
}

}  // namespace themis
