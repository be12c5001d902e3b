// One opening of RocksDB. After a fatal error another takes its place, and this one lives on,
// fenced, for as long as snapshots read from it.
#pragma once

#include <rocksdb/db.h>

#include <atomic>
#include <functional>
#include <map>
#include <memory>

#include "core/store/medium.h"
#include "core/store/record_cache.h"
#include "core/store/rocks_status.h"
#include "core/store/system_records.h"
#include "core/store/tuning.h"

namespace themis {

class Instance;

struct OpenFamily {
  FamilySpec spec;
  std::shared_ptr<rocksdb::ColumnFamilyHandle> handle;
  // Until when, by the steady clock, its tables at level 0 are taken to be open.
  std::shared_ptr<std::atomic<int64_t>> open_until_ms = std::make_shared<std::atomic<int64_t>>(0);
};

// An instance and the families that it had at one time.
struct View {
  std::shared_ptr<Instance> instance;
  std::map<FamilyId, OpenFamily> families;

  // Null if there is no such family.
  rocksdb::ColumnFamilyHandle* Find(FamilyId family) const;
};

using ViewPtr = std::shared_ptr<const View>;

// Thread-safe.
class Instance : public std::enable_shared_from_this<Instance> {
 public:
  // `wake` is called from RocksDB's threads after a fatal error or a compaction. It must not block.
  static Result<ViewPtr> Open(Medium& medium, const Tuning& tuning,
                              const std::function<void()>& wake);
  // A read-only instance with one family, on Medium::MountForSalvage().
  static Result<ViewPtr> OpenForSalvage(Medium& medium, const Tuning& tuning,
                                        const FamilyInfo& family);
  // A read-only instance with every family, for a store that nothing writes to.
  static Result<ViewPtr> OpenForReading(Medium& medium, const Tuning& tuning);

  Instance(std::unique_ptr<Mount> mount, const Tuning& tuning)
      : mount_(std::move(mount)), records_(tuning.cache(), tuning.statistics()) {}

  ~Instance();

  rocksdb::DB& db() const { return *db_; }
  Mount& mount() const { return *mount_; }
  RecordCache& records() { return records_; }

  Result<OpenFamily> CreateFamily(const Tuning& tuning, const FamilyInfo& family);

  // The number under a key of the system family. Nothing if it is absent.
  template <typename Unsigned>
  Result<std::optional<Unsigned>> ReadNumber(std::string_view key) const {
    std::string stored;
    const rocksdb::Status read = db_->Get({}, key, &stored);
    if (read.IsNotFound()) return std::nullopt;
    THEMIS_TRY(FromRocks(read));
    return ByteReader(stored).Fixed<Unsigned>();
  }

  // The first fatal error of a flush or the MANIFEST, if there was one.
  Status health() const;
  // True once after each compaction.
  bool TakeCompacted();

  // Fences the instance and waits for its background work to end.
  void Retire();

 private:
  class Watcher;

  static Result<ViewPtr> TryOpen(Medium& medium, const Tuning& tuning,
                                 const std::function<void()>& wake, bool tolerate_loss);
  Result<ViewPtr> OpenFamilies(const rocksdb::DBOptions& options, const Tuning& tuning,
                               const FamilySpecs& specs, const std::vector<std::string>& names);
  Result<ViewPtr> OpenReadOnly(const rocksdb::DBOptions& options, const FamilySpecs& specs,
                               const rocksdb::ColumnFamilyOptions& family_options);
  std::shared_ptr<rocksdb::ColumnFamilyHandle> Own(rocksdb::ColumnFamilyHandle* handle);

  const std::unique_ptr<Mount> mount_;
  RecordCache records_;
  std::shared_ptr<Watcher> watcher_;
  std::unique_ptr<rocksdb::DB> db_;
};

// Keeps an instance from removing files that others read.
class FilePin {
 public:
  explicit FilePin(std::shared_ptr<Instance> instance);
  ~FilePin();
  FilePin(const FilePin&) = delete;
  FilePin& operator=(const FilePin&) = delete;

 private:
  const std::shared_ptr<Instance> instance_;
};

}  // namespace themis
