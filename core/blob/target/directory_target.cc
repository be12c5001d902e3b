#include "core/blob/target/directory_target.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <mutex>
#include <utility>

namespace themis {
namespace {

constexpr uint64_t kMaxBallastBytes = 16 << 20;
constexpr uint64_t kWritebackBytes = 1 << 20;
constexpr off_t kDropBytes = 2 << 20;  // the kernel drops only whole pages, and none is larger

Error Failure(std::string_view action, std::string_view path, int number = errno) {
  Code code = Code::kIoError;
  if (number == ENOENT) code = Code::kNotFound;
  if (number == ENOSPC || number == EDQUOT) code = Code::kDiskFull;
  if (number == EMFILE || number == ENFILE) code = Code::kOverloaded;
  return {code, "cannot {} {}: {}", action, path, std::generic_category().message(number)};
}

class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (valid()) close(number_);
  }

  bool valid() const { return number_ >= 0; }
  int get() const { return number_; }

 private:
  int number_;
};

// Space held by a file with no name, and given up when a write finds the disk full. So when
// something else fills the disk, the write under way still succeeds and the next is refused
// cleanly.
class Ballast {
 public:
  void Replenish(int directory, const TargetSpace& space) {
    const uint64_t size = std::min(kMaxBallastBytes, space.capacity_bytes / 32);
    const std::lock_guard lock(mutex_);
    if (file_.valid() || unsupported_ || space.free_bytes < 4 * size) return;
    Descriptor file(openat(directory, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600));
    if (file.valid() && fallocate(file.get(), 0, 0, static_cast<off_t>(size)) == 0) {
      file_ = std::move(file);
    } else {
      unsupported_ = errno == EOPNOTSUPP;
    }
  }

  void Release() {
    const std::lock_guard lock(mutex_);
    file_ = Descriptor();
  }

  // Runs a system call that returns a negative number on failure.
  template <typename Call>
  auto Cover(Call call) {
    const auto result = call();
    if (result >= 0 || errno != ENOSPC) return result;
    Release();
    return call();
  }

 private:
  std::mutex mutex_;
  Descriptor file_;
  bool unsupported_ = false;
};

class FileWriter final : public TargetWriter {
 public:
  FileWriter(Descriptor file, std::string path, std::shared_ptr<Ballast> ballast)
      : file_(std::move(file)), path_(std::move(path)), ballast_(std::move(ballast)) {}

  Status Append(std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t written =
          ballast_->Cover([&] { return pwrite(file_.get(), bytes.data(), bytes.size(), size_); });
      if (written < 0 && errno == EINTR) continue;
      if (written < 0) return Failure("write", path_);
      bytes.remove_prefix(written);
      size_ += written;
    }
    // Keeps the disk busy meanwhile, so that the sync is short. An error here shows in that sync.
    if (size_ - started_ >= static_cast<off_t>(kWritebackBytes)) {
      sync_file_range(file_.get(), started_, size_ - started_, SYNC_FILE_RANGE_WRITE);
      started_ = size_;
    }
    return {};
  }

  Status Sync() override {
    if (fdatasync(file_.get()) != 0) return Failure("sync", path_);
    started_ = size_;
    return {};
  }

  void DropOldFromCache() override {
    for (; size_ - dropped_ >= 2 * kDropBytes; dropped_ += kDropBytes) {
      posix_fadvise(file_.get(), dropped_, kDropBytes, POSIX_FADV_DONTNEED);
    }
  }

 private:
  const Descriptor file_;
  const std::string path_;
  const std::shared_ptr<Ballast> ballast_;
  off_t size_ = 0;
  off_t started_ = 0;  // bytes before this are on their way to the disk
  off_t dropped_ = 0;
};

class FileReader final : public TargetReader {
 public:
  FileReader(Descriptor file, std::string path) : file_(std::move(file)), path_(std::move(path)) {}

  Result<size_t> Read(uint64_t offset, size_t size, char* out) const override {
    size_t done = 0;
    while (done < size) {
      const ssize_t got =
          pread(file_.get(), out + done, size - done, static_cast<off_t>(offset + done));
      if (got == 0) break;
      if (got < 0 && errno != EINTR) return Failure("read", path_);
      done += std::max<ssize_t>(got, 0);
    }
    return done;
  }

  bool ReadIfCached(uint64_t offset, size_t size, char* out) const override {
    const iovec buffer{out, size};
    return preadv2(file_.get(), &buffer, 1, static_cast<off_t>(offset), RWF_NOWAIT) ==
           static_cast<ssize_t>(size);
  }

  void DropCache() const override { posix_fadvise(file_.get(), 0, 0, POSIX_FADV_DONTNEED); }

 private:
  const Descriptor file_;
  const std::string path_;
};

// A new directory's own name must outlast a power cut too.
Status CreateDurably(const std::filesystem::path& path) {
  if (access(path.c_str(), F_OK) == 0) return {};
  THEMIS_TRY(CreateDurably(path.parent_path()));
  if (mkdir(path.c_str(), 0750) != 0 && errno != EEXIST) return Failure("create", path.string());
  const Descriptor parent(open(path.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!parent.valid() || fsync(parent.get()) != 0) return Failure("sync", path.string());
  return {};
}

class DirectoryTarget final : public Target {
 public:
  DirectoryTarget(std::string path, bool shared) : path_(std::move(path)), shared_(shared) {}

  const std::string& location() const override { return path_; }

  Status Attach(bool create) override {
    Detach();
    if (create) THEMIS_TRY(CreateDurably(path_));
    Descriptor directory(open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!directory.valid()) return Failure("open", path_);
    if (flock(directory.get(), (shared_ ? LOCK_SH : LOCK_EX) | LOCK_NB) != 0) {
      if (errno != EWOULDBLOCK) return Failure("lock", path_);
      return Error(Code::kAlreadyExists, "{} is in use by another server; stop that one first",
                   path_);
    }
    directory_ = std::move(directory);
    return {};
  }

  void Detach() override {
    ballast_->Release();
    directory_ = Descriptor();
  }

  Status CheckAttached() override {
    struct stat by_path {};
    struct stat held {};
    if (stat(path_.c_str(), &by_path) != 0 || fstat(directory_.get(), &held) != 0) {
      return Failure("find", path_);
    }
    if (by_path.st_dev != held.st_dev || by_path.st_ino != held.st_ino) {
      return Error(Code::kNotFound, "another directory has taken the place of {}", path_);
    }
    THEMIS_ASSIGN(const TargetSpace space, Space());
    ballast_->Replenish(directory_.get(), space);
    return {};
  }

  Result<std::unique_ptr<TargetWriter>> Create(const std::string& name) override {
    Descriptor file(ballast_->Cover([&] {
      return openat(directory_.get(), name.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0640);
    }));
    if (!file.valid()) return Failure("create", PathOf(name));
    return std::make_unique<FileWriter>(std::move(file), PathOf(name), ballast_);
  }

  Result<std::unique_ptr<TargetReader>> Open(const std::string& name) override {
    Descriptor file(openat(directory_.get(), name.c_str(), O_RDONLY | O_CLOEXEC));
    if (!file.valid()) return Failure("open", PathOf(name));
    return std::make_unique<FileReader>(std::move(file), PathOf(name));
  }

  Status Remove(const std::string& name) override {
    if (unlinkat(directory_.get(), name.c_str(), 0) == 0 || errno == ENOENT) return {};
    return Failure("remove", PathOf(name));
  }

  Result<std::vector<TargetEntry>> List() override {
    const int copy = openat(directory_.get(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (copy < 0) return Failure("list", path_);
    const std::unique_ptr<DIR, int (*)(DIR*)> stream(fdopendir(copy), closedir);
    if (!stream) return Failure("list", path_);
    std::vector<TargetEntry> entries;
    for (;;) {
      errno = 0;
      const dirent* entry = readdir(stream.get());  // NOLINT(concurrency-mt-unsafe): own stream
      if (entry == nullptr && errno != 0) return Failure("list", path_);
      if (entry == nullptr) return entries;
      struct stat file {};
      if (fstatat(copy, entry->d_name, &file, 0) != 0) {
        if (errno != ENOENT) return Failure("examine", PathOf(entry->d_name));
      } else if (!S_ISDIR(file.st_mode)) {
        entries.push_back({entry->d_name, static_cast<uint64_t>(file.st_size)});
      }
    }
  }

  Status SyncNames() override {
    return fsync(directory_.get()) == 0 ? Status() : Failure("sync", path_);
  }

  Result<std::unique_ptr<TargetWriter>> Replace(const std::string& name,
                                                std::string_view bytes) override {
    const std::string draft = name + ".new";
    THEMIS_ASSIGN(std::unique_ptr<TargetWriter> file, Create(draft));
    THEMIS_TRY(file->Append(bytes));
    THEMIS_TRY(file->Sync());
    if (renameat(directory_.get(), draft.c_str(), directory_.get(), name.c_str()) != 0) {
      return Failure("replace", PathOf(name));
    }
    THEMIS_TRY(SyncNames());
    return file;
  }

  Result<TargetSpace> Space() override {
    struct statvfs volume {};
    if (fstatvfs(directory_.get(), &volume) != 0) return Failure("measure", path_);
    return TargetSpace{volume.f_blocks * volume.f_frsize, volume.f_bavail * volume.f_frsize};
  }

 private:
  std::string PathOf(std::string_view name) const { return fmt::format("{}/{}", path_, name); }

  const std::string path_;
  const bool shared_;
  const std::shared_ptr<Ballast> ballast_ = std::make_shared<Ballast>();
  Descriptor directory_;
};

}  // namespace

std::shared_ptr<Target> NewDirectoryTarget(const std::string& path, bool shared) {
  std::filesystem::path absolute = std::filesystem::absolute(path).lexically_normal();
  if (!absolute.has_filename()) absolute = absolute.parent_path();
  return std::make_shared<DirectoryTarget>(absolute.string(), shared);
}

}  // namespace themis
