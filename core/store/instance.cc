#include "core/store/instance.h"

#include <rocksdb/convenience.h>
#include <rocksdb/listener.h>
#include <rocksdb/table.h>

#include <algorithm>
#include <atomic>
#include <mutex>

#include "core/store/read_watch.h"
#include "core/store/rocks_status.h"

namespace themis {
namespace {

// Lets RocksDB open though it cannot read some tables.
void TolerateLoss(rocksdb::DBOptions& options) {
  options.paranoid_checks = false;
  options.skip_stats_update_on_db_open = true;
  options.skip_checking_sst_file_sizes_on_db_open = true;
}

FamilySpec SystemSpec() { return {.role = FamilyRole::kSystem}; }

// A family's options are fixed when it opens, so they are read through a read-only opening first.
Result<FamilySpecs> ReadSpecs(const rocksdb::DBOptions& options, const Tuning& tuning,
                              const std::string& path) {
  rocksdb::DB* opened = nullptr;
  THEMIS_TRY(FromRocks(rocksdb::DB::OpenForReadOnly(
      rocksdb::Options(options, tuning.ForFamily(SystemSpec())), path, &opened)));
  const std::unique_ptr<rocksdb::DB> db(opened);

  std::string format;
  if (const rocksdb::Status read = db->Get({}, kFormatKey, &format); !read.IsNotFound()) {
    THEMIS_TRY(FromRocks(read));
    if (format != std::string(1, kStoreFormat)) {
      return Error(Code::kUnsupportedFormat,
                   "the store is in a newer format than {}; open it with the release that wrote it",
                   int{kStoreFormat});
    }
  }
  // A definition that went unseen would have its family dropped.
  Status read_whole;
  const ReadWatch watch(read_whole);
  FamilySpecs specs;
  const std::unique_ptr<rocksdb::Iterator> it(db->NewIterator({}));
  for (it->Seek(kFamilyKeyPrefix); it->Valid() && it->key().starts_with(kFamilyKeyPrefix);
       it->Next()) {
    THEMIS_ASSIGN(FamilyInfo family,
                  DecodeFamily(it->key().ToStringView(), it->value().ToStringView()));
    specs[family.id] = std::move(family.spec);
  }
  THEMIS_TRY(read_whole);
  THEMIS_TRY(FromRocks(it->status()));
  return specs;
}

}  // namespace

class Instance::Watcher final : public rocksdb::EventListener {
 public:
  explicit Watcher(std::function<void()> wake) : wake_(std::move(wake)) {}

  void OnBackgroundError(rocksdb::BackgroundErrorReason reason, rocksdb::Status* error) override {
    if (reason == rocksdb::BackgroundErrorReason::kCompaction) {
      *error = rocksdb::Status::OK();  // or one family's failure would stop writes to all
      return;
    }
    {
      const std::lock_guard lock(mutex_);
      if (health_) health_ = FromRocks(*error);
    }
    *error = rocksdb::Status(*error, rocksdb::Status::kFatalError);
    wake_();
  }
  void OnErrorRecoveryBegin(rocksdb::BackgroundErrorReason /*reason*/, rocksdb::Status /*error*/,
                            bool* recover) override {
    *recover = false;
  }
  void OnCompactionCompleted(rocksdb::DB* /*db*/,
                             const rocksdb::CompactionJobInfo& /*job*/) override {
    compacted_ = true;
    wake_();
  }

  Status health() const {
    const std::lock_guard lock(mutex_);
    return health_;
  }
  bool TakeCompacted() { return compacted_.exchange(false); }

 private:
  const std::function<void()> wake_;
  mutable std::mutex mutex_;
  Status health_;
  std::atomic<bool> compacted_ = true;  // levels may have changed just before the last stop
};

rocksdb::ColumnFamilyHandle* View::Find(FamilyId family) const {
  const auto found = families.find(family);
  return found == families.end() ? nullptr : found->second.handle.get();
}

Result<ViewPtr> Instance::Open(Medium& medium, const Tuning& tuning,
                               const std::function<void()>& wake) {
  const bool loss_known = !medium.losses().empty();
  Result<ViewPtr> view = TryOpen(medium, tuning, wake, loss_known);
  // Rot is found only by reading, so the attempt itself may have brought a loss to light.
  if (!view && !loss_known && !medium.losses().empty()) {
    return TryOpen(medium, tuning, wake, /*tolerate_loss=*/true);
  }
  return view;
}

Result<ViewPtr> Instance::TryOpen(Medium& medium, const Tuning& tuning,
                                  const std::function<void()>& wake, bool tolerate_loss) {
  THEMIS_ASSIGN(std::unique_ptr<Mount> mount, medium.MountForWriting());
  const auto instance = std::make_shared<Instance>(std::move(mount), tuning);
  const std::string& path = instance->mount_->path();
  rocksdb::DBOptions options = tuning.ForDatabase();
  instance->mount_->Configure(options);
  if (tolerate_loss) TolerateLoss(options);

  FamilySpecs specs;
  std::vector<std::string> names;
  if (!options.env->FileExists(path + "/CURRENT").IsNotFound()) {
    THEMIS_ASSIGN(specs, ReadSpecs(options, tuning, path));
    THEMIS_TRY(FromRocks(rocksdb::DB::ListColumnFamilies(options, path, &names)));
  }
  specs[kSystemFamily] = SystemSpec();

  instance->watcher_ = std::make_shared<Watcher>(wake);
  options.listeners.push_back(instance->watcher_);
  return instance->OpenFamilies(options, tuning, specs, names);
}

Result<ViewPtr> Instance::OpenFamilies(const rocksdb::DBOptions& options, const Tuning& tuning,
                                       const FamilySpecs& specs,
                                       const std::vector<std::string>& names) {
  std::vector<rocksdb::ColumnFamilyDescriptor> descriptors;
  std::set<std::string> undefined(names.begin(), names.end());
  for (const auto& [id, spec] : specs) {
    descriptors.emplace_back(ColumnFamilyName(id, spec), tuning.ForFamily(spec));
    undefined.erase(descriptors.back().name);
  }
  // A crash during a family's creation or removal leaves it without a definition.
  for (const std::string& name : undefined) {
    if (!ParseColumnFamilyName(name)) {
      return Error(Code::kUnsupportedFormat, "column family \"{}\" was not made by ThemisDB", name);
    }
    descriptors.emplace_back(name, tuning.ForFamily({}));
  }

  std::vector<rocksdb::ColumnFamilyHandle*> handles;
  rocksdb::DB* opened = nullptr;
  THEMIS_TRY(FromRocks(rocksdb::DB::Open(options, mount_->path(), descriptors, &handles, &opened)));
  db_.reset(opened);

  auto view = std::make_shared<View>(View{.instance = shared_from_this()});
  auto handle = handles.begin();
  for (const auto& [id, spec] : specs) view->families[id] = {spec, Own(*handle++)};
  Status dropped;
  for (; handle != handles.end(); ++handle) {
    const auto leftover = Own(*handle);
    if (dropped) dropped = FromRocks(db_->DropColumnFamily(leftover.get()));
  }
  THEMIS_TRY(dropped);
  return view;
}

Result<ViewPtr> Instance::OpenForSalvage(Medium& medium, const Tuning& tuning,
                                         const FamilyInfo& family) {
  const auto instance = std::make_shared<Instance>(medium.MountForSalvage(), tuning);
  rocksdb::DBOptions options = tuning.ForDatabase();
  instance->mount_->Configure(options);
  TolerateLoss(options);
  options.verify_sst_unique_id_in_manifest = false;

  // Blocks are read one at a time, and what stands in for a lost one must not be cached.
  rocksdb::BlockBasedTableOptions table;
  table.no_block_cache = true;
  table.max_auto_readahead_size = 0;
  rocksdb::ColumnFamilyOptions family_options = tuning.ForFamily(family.spec);
  family_options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  return instance->OpenReadOnly(options, {{kSystemFamily, SystemSpec()}, {family.id, family.spec}},
                                family_options);
}

Result<ViewPtr> Instance::OpenForReading(Medium& medium, const Tuning& tuning) {
  const auto instance = std::make_shared<Instance>(medium.MountForCopying(), tuning);
  const std::string& path = instance->mount_->path();
  rocksdb::DBOptions options = tuning.ForDatabase();
  instance->mount_->Configure(options);
  TolerateLoss(options);
  THEMIS_ASSIGN(FamilySpecs specs, ReadSpecs(options, tuning, path));
  std::vector<std::string> names;
  THEMIS_TRY(FromRocks(rocksdb::DB::ListColumnFamilies(options, path, &names)));
  std::erase_if(specs, [&](const auto& family) {
    return std::ranges::count(names, ColumnFamilyName(family.first, family.second)) == 0;
  });
  specs[kSystemFamily] = SystemSpec();
  return instance->OpenReadOnly(options, specs, tuning.ForFamily({}));
}

Result<ViewPtr> Instance::OpenReadOnly(const rocksdb::DBOptions& options, const FamilySpecs& specs,
                                       const rocksdb::ColumnFamilyOptions& family_options) {
  std::vector<rocksdb::ColumnFamilyDescriptor> descriptors;
  for (const auto& [id, spec] : specs) {
    descriptors.emplace_back(ColumnFamilyName(id, spec), family_options);
  }
  std::vector<rocksdb::ColumnFamilyHandle*> handles;
  rocksdb::DB* opened = nullptr;
  THEMIS_TRY(FromRocks(
      rocksdb::DB::OpenForReadOnly(options, mount_->path(), descriptors, &handles, &opened)));
  db_.reset(opened);
  auto view = std::make_shared<View>(View{.instance = shared_from_this()});
  auto handle = handles.begin();
  for (const auto& [id, spec] : specs) view->families[id] = {spec, Own(*handle++)};
  return view;
}

Instance::~Instance() {
  if (db_) Retire();
}

std::shared_ptr<rocksdb::ColumnFamilyHandle> Instance::Own(rocksdb::ColumnFamilyHandle* handle) {
  return {handle, [instance = shared_from_this()](rocksdb::ColumnFamilyHandle* owned) {
            instance->db_->DestroyColumnFamilyHandle(owned).PermitUncheckedError();
          }};
}

Result<OpenFamily> Instance::CreateFamily(const Tuning& tuning, const FamilyInfo& family) {
  rocksdb::ColumnFamilyHandle* handle = nullptr;
  const rocksdb::Status created = db_->CreateColumnFamily(
      tuning.ForFamily(family.spec), ColumnFamilyName(family.id, family.spec), &handle);
  mount_->NoteNewFamily();
  OpenFamily open{family.spec, handle != nullptr ? Own(handle) : nullptr};
  THEMIS_TRY(FromRocks(created));
  return open;
}

Status Instance::health() const {
  THEMIS_TRY(watcher_->health());
  return mount_->health();
}

bool Instance::TakeCompacted() { return watcher_->TakeCompacted(); }

void Instance::Retire() {
  mount_->Fence();
  rocksdb::CancelAllBackgroundWork(db_.get(), /*wait=*/true);
}

FilePin::FilePin(std::shared_ptr<Instance> instance) : instance_(std::move(instance)) {
  instance_->db().DisableFileDeletions().PermitUncheckedError();
}

FilePin::~FilePin() { instance_->db().EnableFileDeletions(/*force=*/false).PermitUncheckedError(); }

}  // namespace themis
