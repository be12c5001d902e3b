#include "core/store/engine.h"

#include <algorithm>

#include "core/base/log.h"
#include "core/store/buffered_transaction.h"
#include "core/store/file_names.h"
#include "core/store/rocks_snapshot.h"
#include "core/store/rocks_status.h"

namespace themis {
namespace {

// A new store is stamped with its format and a first version.
Result<Version> ReadOrStartVersion(Instance& instance, const Medium& medium, const Clock& clock) {
  THEMIS_ASSIGN(const std::optional<Version> stored, instance.ReadNumber<Version>(kVersionKey));
  if (stored) return *stored;
  if (medium.following()) return Error(Code::kUnavailable, "the leader is creating the store");
  const Version first = NextVersion(0, clock.UnixMs());
  rocksdb::WriteBatch batch;
  THEMIS_TRY(FromRocks(batch.PutLogData(CommitMark{0, first, {{0, kSystemFamily}}}.Encode())));
  THEMIS_TRY(FromRocks(batch.Put(kFormatKey, std::string(1, kStoreFormat))));
  THEMIS_TRY(FromRocks(batch.Put(kBirthKey, EncodeNumber(first))));
  THEMIS_TRY(FromRocks(batch.Put(kVersionKey, EncodeNumber(first))));
  THEMIS_TRY(FromRocks(instance.db().Write({}, &batch)));
  THEMIS_TRY(instance.mount().SyncWal(instance.db(), WriteConcern::kAvailable));
  return first;
}

Status Flush(const View& view, FamilyId family, bool wait) {
  rocksdb::FlushOptions options;
  options.wait = wait;
  options.allow_write_stall = true;
  return FromRocks(view.instance->db().Flush(options, view.Find(family)));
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

Status FlushAll(const View& view, bool wait) {
  for (const auto& [id, family] : view.families) THEMIS_TRY(Flush(view, id, wait));
  return {};
}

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

Engine::Damage Engine::DamageOf(const Losses& losses) const {
  Damage damage;
  if (losses.empty()) return damage;
  const ViewPtr current = view();
  for (const auto& entry : current->families) {
    rocksdb::ColumnFamilyMetaData files;
    current->instance->db().GetColumnFamilyMetaData(entry.second.handle.get(), &files);
    const auto note = [&](const std::string& path) {
      const std::string name = FileNameOf(path);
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
    if (name == "CURRENT" || LogTypeOf(name)) damage.lost.insert(kSystemFamily);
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
  const Result<Version> version = ReadOrStartVersion(*(*opened)->instance, medium_, clock_);
  if (!version) return Fail(version.error());

  const auto discarding = (*opened)->instance->ReadNumber<FamilyId>(kDiscardKey);
  if (!discarding) return Fail(discarding.error());

  medium_.NoteOpened();
  version_ = *version;
  discarding_ = *discarding;
  Show(std::move(*opened));
  // The commit that ends the discard is the leader's to make.
  if (medium_.following() && discarding_) THEMIS_TRY(EmptyColumnFamily(*discarding_));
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
  if (discarding_ && !FinishDiscard(*std::exchange(discarding_, std::nullopt))) return;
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
  Ignore(FlushAll(*view_, /*wait=*/false));
}

Status Engine::MarkTime() {
  return CommitDefinition(/*frees_space=*/true, [](Transaction& transaction) {
    transaction.Put(kSystemFamily, std::string(kVersionKey), "");  // Apply() fills it in
    return Status();
  });
}

// Every commit writes to the system family, and a flush begins with a new WAL.
Status Engine::CloseWal() { return Flush(*view_, kSystemFamily, /*wait=*/false); }

void Engine::FlushForClose() {
  if (view_ && health() && medium_.Admit({.frees_space = true})) {
    Ignore(FlushAll(*view_, /*wait=*/true));
  }
}

// A damaged family's compactions would fail for ever, and their backlog would stall all writes.
void Engine::FollowDamage() {
  Losses losses = medium_.losses();
  if (!losses.lost.empty()) medium_.MendBookkeeping(losses);
  // Whatever a WAL holds is in memory too.
  if (std::ranges::any_of(losses.lost, IsWal)) Ignore(FlushAll(*view_, /*wait=*/false));
  const Damage damage = DamageOf(losses);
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
  return ApplyAs(NextVersion(version_, clock_.UnixMs()), options, body);
}

Result<Engine::Applied> Engine::ApplyAs(Version version, const CommitOptions& options,
                                        const Store::Body& body) {
  BufferedTransaction transaction(*view_, version);
  THEMIS_TRY(body(transaction));
  if (transaction.empty()) {
    transaction.RunCallbacks();
    return Applied{.version = version_};
  }
  transaction.Put(kSystemFamily, std::string(kVersionKey), EncodeNumber(version));
  rocksdb::WriteBatch batch(transaction.size_bytes());
  THEMIS_TRY(transaction.AddTo(batch, version_));
  const std::vector<FamilyId> families = transaction.families();
  const WriteDemand demand = DemandOf(options, families);
  const Status admitted = medium_.Admit({demand, batch.GetDataSize(), options.frees_space});
  if (!options.frees_space)
    short_of_space_ = !admitted && admitted.error().code() == Code::kDiskFull;
  THEMIS_TRY(admitted);
  for (const FamilyId family : families) {
    if (damage_.lost.contains(family)) return Damaged(view_->families.at(family).spec);
  }

  if (watch_.notify && !watched_since_ &&
      transaction.WritesKeyWithPrefix(kSystemFamily, watch_.prefix)) {
    watched_since_ = version_;
  }
  version_ = version;
  unsynced_ = std::max(demand.concern, unsynced_.value_or(demand.concern));
  if (const Status written = transaction.Write(batch); !written) {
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
  if (const auto before = std::exchange(watched_since_, std::nullopt); before && watch_.notify) {
    watch_.notify(*before, latest_);
  }
  return {};
}

Status Engine::Confirm(const Applied& applied) {
  return applied.copies > 1 ? view_->instance->mount().EnsureWalCopies(applied.copies) : Status();
}

}  // namespace themis
