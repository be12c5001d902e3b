// One opening of RocksDB. After a fatal error another takes its place, and this one lives on,
// fenced, for as long as snapshots read from it.
#pragma once

#include <rocksdb/db.h>

#include <functional>
#include <map>
#include <memory>

#include "core/store/medium.h"
#include "core/store/system_records.h"
#include "core/store/tuning.h"

namespace themis {

class Instance;

struct OpenFamily {
  FamilySpec spec;
  std::shared_ptr<rocksdb::ColumnFamilyHandle> handle;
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

  explicit Instance(std::unique_ptr<Mount> mount) : mount_(std::move(mount)) {}

  ~Instance();

  rocksdb::DB& db() const { return *db_; }
  Mount& mount() const { return *mount_; }

  Result<OpenFamily> CreateFamily(const Tuning& tuning, const FamilyInfo& family);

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
  std::shared_ptr<rocksdb::ColumnFamilyHandle> Own(rocksdb::ColumnFamilyHandle* handle);

  const std::unique_ptr<Mount> mount_;
  std::shared_ptr<Watcher> watcher_;
  std::unique_ptr<rocksdb::DB> db_;
};

}  // namespace themis
