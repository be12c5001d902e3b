#include "core/store/store.h"

#include <future>

#include "core/blob/manager.h"
#include "core/store/adoption.h"
#include "core/store/replica/replica_store.h"
#include "core/store/rocks_metrics.h"
#include "core/store/rocks_status.h"
#include "core/store/salvage_iterator.h"
#include "core/store/store_parts.h"

namespace themis {
namespace {

// One collection's families, or all of them.
std::vector<FamilyId> FamiliesOf(const View& view, std::string_view collection) {
  std::vector<FamilyId> chosen;
  for (const auto& [id, family] : view.families) {
    if (collection.empty() || family.spec.collection == collection) chosen.push_back(id);
  }
  return chosen;
}

// The last move is refused if an automatic compaction has meanwhile filled a level on its way. The
// next try takes that level in.
Status CompactWhole(rocksdb::DB& db, const OpenFamily& family,
                    const rocksdb::CompactRangeOptions& options) {
  rocksdb::Status compacted = rocksdb::Status::NotSupported();
  for (int tries = 0; compacted.IsNotSupported() && tries < 2 * db.NumberLevels(); ++tries) {
    compacted = db.CompactRange(options, family.handle.get(), nullptr, nullptr);
  }
  return FromRocks(compacted);
}

Status CompactFamily(rocksdb::DB& db, const OpenFamily& family, const std::stop_token& stop) {
  // Such a family never merges tables, and RocksDB aborts if asked to with any below level 0.
  if (family.spec.compaction.style == CompactionStyle::kFifo) return {};
  std::atomic<bool> cancelled = false;
  const std::stop_callback cancel(stop, [&] { cancelled = true; });
  rocksdb::CompactRangeOptions options;
  options.canceled = &cancelled;
  options.exclusive_manual_compaction = false;
  options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
  if (family.spec.compaction.style == CompactionStyle::kLevel) {
    options.change_level = true;
    options.target_level = db.NumberLevels(family.handle.get()) - 1;
  }
  THEMIS_TRY(CompactWhole(db, family, options));
  // Deleted large values stay in their files beside live ones, unless those are written again.
  uint64_t garbage_bytes = 0;
  db.GetIntProperty(family.handle.get(), rocksdb::DB::Properties::kLiveBlobFileGarbageSize,
                    &garbage_bytes);
  if (garbage_bytes == 0) return {};
  options.blob_garbage_collection_policy = rocksdb::BlobGarbageCollectionPolicy::kForce;
  options.blob_garbage_collection_age_cutoff = 1;
  return CompactWhole(db, family, options);
}

// What a salvage iterator keeps alive.
struct SalvageHold {
  explicit SalvageHold(const View& writer) : pin(writer.instance) {}

  FilePin pin;
  ViewPtr reader;
};

class RocksStore final : public Store {
 public:
  RocksStore(std::unique_ptr<Medium> medium, std::shared_ptr<WalHold> hold,
             const StoreOptions& options)
      : medium_(std::move(medium)),
        tuning_(options),
        committer_(*medium_, tuning_, options),
        parts_{*medium_, committer_, std::move(hold)} {}

  Status Start() { return committer_.Start(); }

  SnapshotPtr Latest() const override { return committer_.engine().Latest(); }

  void Submit(const CommitOptions& options, Body body, Done done) override {
    committer_.Submit(options, std::move(body), std::move(done));
  }

  std::vector<FamilyInfo> Families() const override {
    std::vector<FamilyInfo> families;
    const ViewPtr view = committer_.engine().view();
    for (const auto& [id, family] : view->families) {
      if (id != kSystemFamily) families.push_back({id, family.spec});
    }
    return families;
  }

  Result<FamilyId> CreateFamily(const FamilySpec& spec) override {
    FamilyId id = 0;
    THEMIS_TRY(committer_.Change([&](Engine& engine) -> Status {
      THEMIS_ASSIGN(id, engine.CreateFamily(spec));
      return {};
    }));
    return id;
  }
  Status DropFamily(FamilyId family) override {
    return committer_.Change([&](Engine& engine) { return engine.DropFamily(family); });
  }
  Status DiscardFamily(FamilyId family) override {
    return committer_.Change([&](Engine& engine) { return engine.DiscardFamily(family); });
  }
  Status SetCompaction(FamilyId family, const Compaction& compaction) override {
    return committer_.Change(
        [&](Engine& engine) { return engine.SetCompaction(family, compaction); });
  }

  Status Flush(std::string_view collection) override {
    THEMIS_TRY(committer_.Availability());
    THEMIS_TRY(medium_->Admit({.frees_space = true}));
    const ViewPtr view = committer_.engine().view();
    for (const FamilyId id : FamiliesOf(*view, collection)) {
      THEMIS_TRY(UnlessDropped(id, FromRocks(view->instance->db().Flush({}, view->Find(id)))));
    }
    return {};
  }

  Status Compact(std::string_view collection, const Progress& progress) override {
    const std::lock_guard lock(compacting_);  // RocksDB refuses two changes of level at once
    THEMIS_TRY(Flush(collection));
    const ViewPtr view = committer_.engine().view();
    rocksdb::DB& db = view->instance->db();
    const std::vector<FamilyId> families = FamiliesOf(*view, collection);
    Status outcome;  // a damaged family does not keep the others from their turn
    for (size_t i = 0; i < families.size() && !progress.stop.stop_requested(); ++i) {
      Status compacted = CompactFamily(db, view->families.at(families[i]), progress.stop);
      if (outcome) outcome = UnlessDropped(families[i], std::move(compacted));
      progress.report(0.9 * static_cast<double>(i + 1) / static_cast<double>(families.size()));
    }
    if (progress.stop.stop_requested()) return Error(Code::kCancelled, "compaction was cancelled");
    THEMIS_TRY(view->instance->mount().NoteLevels(db));
    THEMIS_TRY(medium_->Settle(collection, {.stop = progress.stop}));
    return outcome;
  }

  std::vector<FamilyId> DamagedFamilies() const override {
    const std::set<FamilyId> damaged = committer_.engine().FindDamage().lost;
    return {damaged.begin(), damaged.end()};
  }

  Result<std::unique_ptr<Iterator>> Salvage(FamilyId family, KeyRange range) override {
    const ViewPtr writer = committer_.engine().view();
    if (family == kSystemFamily || writer->Find(family) == nullptr) {
      return Error(Code::kNotFound, "there is no family {}", family);
    }
    const auto hold = std::make_shared<SalvageHold>(*writer);
    THEMIS_ASSIGN(
        const ViewPtr reader,
        Instance::OpenForSalvage(*medium_, tuning_, {family, writer->families.at(family).spec}));
    hold->reader = reader;
    return NewSalvageIterator(*reader, family, std::move(range), hold);
  }

  void OnReopen(std::function<Status(const Snapshot&)> callback) override {
    Ignore(committer_.RunAlone([&](Engine& engine) {
      engine.set_on_reopen(std::move(callback));
      return Status();
    }));
  }

  Status Writable() const override {
    THEMIS_TRY(committer_.Availability());
    return medium_->Admit({});
  }

  void CollectMetrics(MetricsWriter& out) const override {
    committer_.CollectMetrics(out);
    CollectRocksMetrics(*committer_.engine().view(), tuning_, out);
  }

  StoreParts* parts() override { return &parts_; }

 private:
  // Upkeep of a family that was dropped meanwhile has not failed.
  Status UnlessDropped(FamilyId family, Status outcome) const {
    if (committer_.engine().view()->Find(family) == nullptr) return {};
    return outcome;
  }

  const std::unique_ptr<Medium> medium_;
  const Tuning tuning_;
  std::mutex compacting_;
  Committer committer_;
  StoreParts parts_;
};

}  // namespace

Result<std::unique_ptr<Store>> Store::Open(const StoreOptions& options) {
  if (options.blobs != nullptr && options.blobs->follows()) return OpenReplicaStore(options);
  if (options.blobs != nullptr) THEMIS_TRY(AdoptPlainDirectory(*options.blobs, options));
  const auto hold = options.hold_wals ? std::make_shared<WalHold>() : nullptr;
  THEMIS_ASSIGN(std::unique_ptr<Medium> medium, OpenMedium(options, hold));
  THEMIS_TRY(CheckNotRestoring(*medium));
  auto store = std::make_unique<RocksStore>(std::move(medium), hold, options);
  THEMIS_TRY(store->Start());
  return store;
}

Result<Version> Store::Commit(const CommitOptions& options, Body body) {
  const auto outcome = std::make_shared<std::promise<Result<Version>>>();
  Submit(options, std::move(body),
         [outcome](Result<Version> result) { outcome->set_value(std::move(result)); });
  return outcome->get_future().get();
}

}  // namespace themis
