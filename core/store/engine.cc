#include "core/store/engine.h"

#include <algorithm>

#include "core/base/coding.h"
#include "core/base/log.h"
#include "core/store/buffered_transaction.h"
#include "core/store/rocks_snapshot.h"
#include "core/store/rocks_status.h"

namespace themis {
namespace {

template <typename Unsigned>
std::string Encoded(Unsigned number) {
  std::string bytes;
  PutFixed(bytes, number);
  return bytes;
}

// A new store is stamped with its format and a first version.
Result<Version> ReadOrStartVersion(Instance& instance, const Clock& clock) {
  std::string stored;
  const rocksdb::Status read = instance.db().Get({}, kVersionKey, &stored);
  if (!read.IsNotFound()) {
    THEMIS_TRY(FromRocks(read));
    return ByteReader(stored).Fixed<Version>();
  }
  const Version first = FirstVersionAt(clock.UnixMs());
  rocksdb::WriteBatch batch;
  THEMIS_TRY(FromRocks(batch.Put(kFormatKey, std::string(1, kStoreFormat))));
  THEMIS_TRY(FromRocks(batch.Put(kVersionKey, Encoded(first))));
  THEMIS_TRY(FromRocks(instance.db().Write({}, &batch)));
  THEMIS_TRY(instance.mount().SyncWal(instance.db(), WriteConcern::kAvailable));
  return first;
}

bool IsWal(const std::string& name) { return name.ends_with(".log"); }

// Whatever a WAL holds is in memory too, and once that is flushed the WAL goes.
void FlushInBackground(const View& view) {
  rocksdb::FlushOptions options;
  options.wait = false;
  options.allow_write_stall = true;
  for (const auto& [id, family] : view.families) {
    view.instance->db().Flush(options, family.handle.get()).PermitUncheckedError();
  }
}

Error Damaged(const FamilySpec& spec) {
  if (spec.role == FamilyRole::kSystem) {
    return {
        Code::kDataLost,
        "a file that the whole store depends on is lost, so it takes no writes; attach any "
        "missing targets, or else export every collection before you stop the server, because it "
        "may not start again"};
  }
  return {Code::kDataLost,
          "collection \"{}\" has lost data and takes no writes; attach the missing targets, or "
          "accept the loss",
          spec.collection};
}

}  // namespace

SnapshotPtr Engine::Latest() const {
  const std::lock_guard lock(mutex_);
  return latest_;
}

ViewPtr Engine::view() const {
  const std::lock_guard lock(mutex_);
  return view_;
}

Status Engine::health() const {
  const std::lock_guard lock(mutex_);
  return health_ ? view_->instance->health() : health_;
}

Engine::Damage Engine::FindDamage() const {
  Damage damage;
  const Losses losses = medium_.losses();
  if (losses.empty()) return damage;
  const ViewPtr current = view();
  for (const auto& entry : current->families) {
    rocksdb::ColumnFamilyMetaData files;
    current->instance->db().GetColumnFamilyMetaData(entry.second.handle.get(), &files);
    const auto note = [&](const std::string& path) {
      const std::string name = path.substr(path.rfind('/') + 1);
      if (losses.lost.contains(name)) damage.lost.insert(entry.first);
      if (losses.out_of_reach.contains(name)) damage.out_of_reach.insert(entry.first);
    };
    for (const rocksdb::LevelMetaData& level : files.levels) {
      for (const rocksdb::SstFileMetaData& table : level.files) note(table.name);
    }
    for (const rocksdb::BlobMetaData& values : files.blob_files) note(values.blob_file_name);
  }
  // Without one of these the store could not open again, so a write would not be safe.
  for (const std::string& name : losses.lost) {
    if (name == "CURRENT" || name.starts_with("MANIFEST-") || IsWal(name)) {
      damage.lost.insert(kSystemFamily);
    }
  }
  return damage;
}

Status Engine::Fail(const Error& error) {
  const std::lock_guard lock(mutex_);
  health_ = error;
  return error;
}

Status Engine::Reopen() {
  if (view_) view_->instance->Retire();
  unsynced_.reset();
  Result<ViewPtr> opened = Instance::Open(medium_, tuning_, wake_);
  if (!opened) return Fail(opened.error());
  const Result<Version> version = ReadOrStartVersion(*(*opened)->instance, clock_);
  if (!version) return Fail(version.error());

  medium_.NoteOpened();
  version_ = *version;
  Show(std::move(*opened));
  damage_ = {};
  damage_revision_.reset();
  if (on_reopen_) {
    if (const Status loaded = on_reopen_(*latest_); !loaded) return Fail(loaded.error());
  }
  const std::lock_guard lock(mutex_);
  health_ = {};
  return {};
}

void Engine::set_on_reopen(std::function<Status(const Snapshot&)> callback) {
  on_reopen_ = std::move(callback);
}

void Engine::Show(ViewPtr view) {
  SnapshotPtr snapshot = TakeSnapshot(view, version_);
  const std::lock_guard lock(mutex_);
  view_.swap(view);  // the old ones are released after the lock
  latest_.swap(snapshot);
}

void Engine::CatchUp() {
  if (!health()) return;
  if (const uint64_t revision = medium_.revision(); damage_revision_ != revision) {
    damage_revision_ = revision;
    FollowDamage();
  }
  if (short_of_space_) ReleaseWal();
  Instance& instance = *view_->instance;
  // If this fails, the tables keep their former layout until the next compaction or start.
  if (instance.TakeCompacted()) Ignore(instance.mount().NoteLevels(instance.db()));
}

// A flush gives back the WAL's own space, and the room that is held for it.
void Engine::ReleaseWal() {
  constexpr int64_t kPauseMs = 500;
  if (version_ == released_version_ || clock_.SteadyMs() - released_ms_ < kPauseMs) return;
  released_version_ = version_;
  released_ms_ = clock_.SteadyMs();
  FlushInBackground(*view_);
}

void Engine::FlushForClose() {
  if (!view_ || !health() || !medium_.Admit({.frees_space = true})) return;
  for (const auto& [id, family] : view_->families) {
    rocksdb::FlushOptions options;
    options.allow_write_stall = true;
    if (!view_->instance->db().Flush(options, family.handle.get()).ok()) return;
  }
}

// A damaged family's compactions would fail for ever, and their backlog would stall all writes.
void Engine::FollowDamage() {
  if (const Losses losses = medium_.losses(); !losses.lost.empty()) {
    medium_.MendBookkeeping();
    if (std::any_of(losses.lost.begin(), losses.lost.end(), IsWal)) FlushInBackground(*view_);
  }
  const Damage damage = FindDamage();
  for (const auto& [id, family] : view_->families) {
    if (damage.lost.contains(id) && !damage_.lost.contains(id)) {
      LogError("{}", Damaged(family.spec).message());
    }
    if (damage.Affects(id) == damage_.Affects(id)) continue;
    // The change takes effect even if the options file cannot be written.
    view_->instance->db()
        .SetOptions(family.handle.get(),
                    {{"disable_auto_compactions", damage.Affects(id) ? "true" : "false"}})
        .PermitUncheckedError();
  }
  damage_ = damage;
}

// The strongest that any of the collections written asks for.
WriteDemand Engine::DemandOf(const CommitOptions& options,
                             const std::vector<FamilyId>& families) const {
  WriteDemand strongest{WriteConcern::kNone, 0};
  for (const FamilyId family : families) {
    if (family == kSystemFamily && families.size() > 1) continue;
    const WriteDemand demand = medium_.DemandOf(view_->families.at(family).spec);
    const WriteConcern concern = options.concern.value_or(demand.concern);
    strongest.concern = std::max(strongest.concern, concern);
    if (concern == WriteConcern::kAll) strongest.copies = std::max(strongest.copies, demand.copies);
  }
  return strongest;
}

Result<Engine::Applied> Engine::Apply(const CommitOptions& options, const Store::Body& body) {
  BufferedTransaction transaction(*view_, NextVersion(version_, clock_.UnixMs()));
  THEMIS_TRY(body(transaction));
  if (transaction.empty()) {
    transaction.RunCallbacks();
    return Applied{.version = version_};
  }
  transaction.Put(kSystemFamily, std::string(kVersionKey), Encoded(transaction.version()));
  rocksdb::WriteBatch batch;
  THEMIS_TRY(transaction.AddTo(batch));
  const std::vector<FamilyId> families = transaction.families();
  const WriteDemand demand = DemandOf(options, families);
  const Status admitted = medium_.Admit({demand, batch.GetDataSize(), options.frees_space});
  if (!options.frees_space)
    short_of_space_ = !admitted && admitted.error().code() == Code::kDiskFull;
  THEMIS_TRY(admitted);
  for (const FamilyId family : families) {
    if (damage_.lost.contains(family)) return Damaged(view_->families.at(family).spec);
  }

  version_ = transaction.version();
  unsynced_ = std::max(demand.concern, unsynced_.value_or(demand.concern));
  if (const Status written = FromRocks(view_->instance->db().Write({}, &batch)); !written) {
    Ignore(Fail(written.error()));
  } else {
    transaction.RunCallbacks();
  }
  return Applied{.version = version_, .wrote = true, .copies = demand.copies};
}

Status Engine::Publish() {
  THEMIS_TRY(health_);
  if (!unsynced_) return {};
  Instance& instance = *view_->instance;
  if (const Status synced = instance.mount().SyncWal(instance.db(), *unsynced_); !synced) {
    return Fail(synced.error());
  }
  unsynced_.reset();
  Show(view_);
  return {};
}

Status Engine::Confirm(const Applied& applied) {
  return applied.copies > 1 ? view_->instance->mount().EnsureWalCopies(applied.copies) : Status();
}

Status Engine::CommitDefinition(bool frees_space, const Store::Body& body) {
  THEMIS_TRY(Apply({.concern = WriteConcern::kAvailable, .frees_space = frees_space}, body));
  if (const Status published = Publish(); !published) {
    return published.error().As(Code::kOutcomeUnknown);
  }
  return {};
}

Result<OpenFamily> Engine::UserFamily(FamilyId family) const {
  const auto found = view_->families.find(family);
  if (family == kSystemFamily || found == view_->families.end()) {
    return Error(Code::kNotFound, "there is no family {}", family);
  }
  return found->second;
}

void Engine::SetFamily(FamilyId family, std::optional<OpenFamily> open) {
  auto next = std::make_shared<View>(*view_);
  if (open) {
    next->families[family] = std::move(*open);
  } else {
    next->families.erase(family);
  }
  Show(std::move(next));
}

// The definition comes first: an instance creates the column families that are missing.
Result<FamilyId> Engine::CreateFamily(const FamilySpec& spec) {
  FamilyId id = 0;
  THEMIS_TRY(CommitDefinition(/*frees_space=*/false, [&](Transaction& transaction) -> Status {
    std::string last;
    THEMIS_ASSIGN(const bool any, transaction.Get(kSystemFamily, kLastFamilyKey, last));
    id = (any ? ByteReader(last).Fixed<FamilyId>() : kSystemFamily) + 1;
    transaction.Put(kSystemFamily, std::string(kLastFamilyKey), Encoded(id));
    transaction.Put(kSystemFamily, FamilyKey(id), EncodeFamilySpec(spec));
    return {};
  }));
  Result<OpenFamily> open = view_->instance->CreateFamily(tuning_, {id, spec});
  if (!open) return Fail(open.error()).error().As(Code::kOutcomeUnknown);
  SetFamily(id, std::move(*open));
  return id;
}

Status Engine::DropFamily(FamilyId family) {
  THEMIS_ASSIGN(const OpenFamily open, UserFamily(family));
  THEMIS_TRY(CommitDefinition(/*frees_space=*/true, [&](Transaction& transaction) {
    transaction.Delete(kSystemFamily, FamilyKey(family));
    return Status();
  }));
  SetFamily(family, std::nullopt);
  damage_.lost.erase(family);
  // If this fails, the next instance drops it.
  const Status dropped = FromRocks(view_->instance->db().DropColumnFamily(open.handle.get()));
  if (!dropped) Ignore(Fail(dropped.error()));
  return {};
}

Status Engine::DiscardFamily(FamilyId family) {
  THEMIS_ASSIGN(const OpenFamily old, UserFamily(family));
  THEMIS_TRY(medium_.Admit({.frees_space = true}));
  const Status dropped = FromRocks(view_->instance->db().DropColumnFamily(old.handle.get()));
  Result<OpenFamily> open = dropped ? view_->instance->CreateFamily(tuning_, {family, old.spec})
                                    : Result<OpenFamily>(dropped.error());
  if (!open) return Fail(open.error()).error().As(Code::kOutcomeUnknown);
  SetFamily(family, std::move(*open));
  damage_.lost.erase(family);
  damage_.out_of_reach.erase(family);
  return {};
}

Status Engine::SetCompaction(FamilyId family, const Compaction& compaction) {
  THEMIS_ASSIGN(OpenFamily open, UserFamily(family));
  if (open.spec.compaction == compaction) return {};
  open.spec.compaction = compaction;
  THEMIS_TRY(CommitDefinition(/*frees_space=*/false, [&](Transaction& transaction) {
    transaction.Put(kSystemFamily, FamilyKey(family), EncodeFamilySpec(open.spec));
    return Status();
  }));
  Ignore(Reopen());  // the change is stored, and takes effect with whichever attempt succeeds
  return {};
}

}  // namespace themis
