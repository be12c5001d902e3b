#include "core/database/history/pruner.h"

#include <algorithm>
#include <utility>

#include "core/base/metrics.h"
#include "core/database/changes/change_record.h"
#include "core/database/changes/drop_records.h"
#include "core/record/past_keys.h"

namespace themis {
namespace {

constexpr size_t kKeysPerCommit = 1'000;
constexpr int64_t kPassesPerRetention = 10;

std::vector<FamilyId> FieldFamilies(const Collection& collection) {
  std::vector<FamilyId> families;
  for (const Home& home : collection.homes) {
    if (!home.document_rule) families.push_back(home.family);
  }
  return families;
}

}  // namespace

struct Pruner::Pass {
  // Whether enough has passed its retention since `from`, or the setting has changed.
  bool IsDue(const Retention& retention, Version from, Version floor, Version last) const {
    return last > from && (extent == Extent::kEverything || floor > from ||
                           UnixMsOf(last) - UnixMsOf(from) >= retention.ms / kPassesPerRetention);
  }

  const Moment& moment;
  const Collection& collection;
  Extent extent;
  const std::stop_token& stop;
};

Result<uint64_t> Pruner::Prune(Extent extent, const std::stop_token& stop) {
  const std::lock_guard lock(mutex_);
  const uint64_t before = versions_pruned_;
  if (const Status writable = context_.store.Writable();
      !writable && writable.error().code() != Code::kDiskFull) {
    return extent == Extent::kEverything ? Result<uint64_t>(writable.error()) : 0;
  }
  const Moment moment = context_.catalog.Now();
  Status outcome = PruneDrops(context_.store, moment.present());
  std::map<FamilyId, Done> done;
  for (const auto& [name, collection] : *moment.collections) {
    Done& own = done[collection->family] = done_[collection->family];
    const Pass pass = {moment, *collection, extent, stop};
    Status status = PruneHistory(pass, own);
    if (status) status = PruneChanges(pass, own);
    if (status || status.error().code() == Code::kNotFound ||
        status.error().code() == Code::kDataLost)
      continue;
    if (outcome) outcome = status.error().Within(fmt::format("pruning '{}'", name));
  }
  done_ = std::move(done);
  THEMIS_TRY(outcome);
  return versions_pruned_ - before;
}

Status Pruner::PruneHistory(const Pass& pass, Done& done) {
  const Collection& collection = pass.collection;
  const Version last =
      std::min(pass.moment.RetainedFrom(collection), pass.moment.snapshot->version());
  done.history = std::max(done.history, collection.created);
  if (!pass.IsDue(collection.settings.history.retention, done.history, collection.floors.history,
                  last))
    return {};
  // A purge finds a document's notes by its copies, so the notes go first.
  THEMIS_TRY(RemoveUpTo(pass, KeyKind::kHistoryEntry, last, {collection.family}));
  THEMIS_ASSIGN(const uint64_t versions,
                RemoveUpTo(pass, KeyKind::kHistory, last, collection.DocumentFamilies()));
  versions_pruned_ += versions;
  THEMIS_TRY(RemoveUpTo(pass, KeyKind::kHistory, last, FieldFamilies(collection)));
  done.history = last;
  return {};
}

Status Pruner::PruneChanges(const Pass& pass, Done& done) {
  const Collection& collection = pass.collection;
  const FeedSettings& settings = collection.settings.changefeed;
  FeedPosition floor = collection.floors.changes;
  const Version last = std::max(floor.version, settings.retention.HorizonAt(pass.moment.present()));
  const KeyRange stale = ChangesUpTo(last);
  const auto commits = pass.moment.snapshot->NewIterator(collection.family, stale, ReadMode::kBulk);
  commits->SeekToLast();
  if (commits->Valid() &&
      pass.IsDue(settings.retention, VersionOfChanges(commits->key()) - 1, floor.version, last)) {
    // The floor is the last change that goes, so a cursor that has seen it stays good for ever.
    commits->SeekToFirst();
    if (!commits->Valid()) return commits->status();
    THEMIS_ASSIGN(const ChangeRecord newest, ChangeRecord::Decode(commits->value()));
    floor = std::max(floor, {VersionOfChanges(commits->key()), newest.changes.back().ordinal});
    THEMIS_TRY(context_.Redefine(collection, [&](Collection& changed, Transaction& transaction) {
      if (changed.floors.changes < floor) {
        changed.floors.changes = floor;
        changed.floors.changes_raised = transaction.version();
      }
      transaction.DeleteRange(collection.family, ChangesUpTo(floor.version));
    }));
  }
  THEMIS_TRY(commits->status());

  const Version values = settings.values ? std::max(floor.version, collection.floors.values)
                                         : pass.moment.snapshot->version();
  if (values <= done.values) return {};
  THEMIS_TRY(RemoveUpTo(pass, KeyKind::kChangeValue, values, collection.DocumentFamilies()));
  THEMIS_TRY(RemoveUpTo(pass, KeyKind::kChangeValue, values, FieldFamilies(collection)));
  done.values = values;
  return {};
}

Result<uint64_t> Pruner::RemoveUpTo(const Pass& pass, KeyKind kind, Version last,
                                    const std::vector<FamilyId>& families) {
  std::vector<std::pair<FamilyId, std::string>> doomed;
  const auto remove = [&](Transaction& transaction) -> Status {
    THEMIS_ASSIGN(const CollectionPtr current,
                  context_.catalog.Still(pass.collection.name, pass.collection.family));
    if (kind != KeyKind::kChangeValue && current->floors.history < last) {
      Collection changed = *current;
      changed.floors.history = last;
      context_.catalog.Save(transaction, std::move(changed));
    }
    for (auto& [family, key] : doomed) transaction.Delete(family, std::move(key));
    return {};
  };
  uint64_t removed = 0;
  const auto commit = [&]() -> Status {
    if (!doomed.empty()) THEMIS_TRY(context_.store.Commit({.frees_space = true}, remove));
    removed += std::exchange(doomed, {}).size();
    return {};
  };
  for (const FamilyId family : families) {
    const auto keys = pass.moment.snapshot->NewIterator(
        family, KeyRange::WithPrefix(KeySchema::Begin(kind)), ReadMode::kBulk);
    for (keys->SeekToFirst(); keys->Valid(); keys->Next()) {
      if (pass.stop.stop_requested()) return Error(Code::kCancelled, "it was stopped");
      THEMIS_ASSIGN(const PastName name, PastName::Of(keys->key()));
      if (name.version <= last) doomed.emplace_back(family, keys->key());
      if (doomed.size() == kKeysPerCommit) THEMIS_TRY(commit());
    }
    THEMIS_TRY(keys->status());
  }
  THEMIS_TRY(commit());
  return removed;
}

void Pruner::CollectMetrics(MetricsWriter& out) const {
  out.Counter("history_pruned_total",
              "Versions of documents removed because they were past retention.", versions_pruned_);
}

}  // namespace themis
