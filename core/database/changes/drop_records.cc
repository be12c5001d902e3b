#include "core/database/changes/drop_records.h"

#include <algorithm>
#include <vector>

#include "core/database/changes/change_record.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

// No commit has this version.
std::string FloorKey() { return ChangesKey(0); }

}  // namespace

Result<DropRecord> DropRecord::Decode(std::string_view bytes) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(bytes, "a dropped collection"));
  ByteReader reader(body);
  const DropRecord record = {static_cast<int64_t>(reader.Varint()), reader.Sized()};
  if (reader.ok()) return record;
  return Error(Code::kCorruption, "the record of a dropped collection is cut short");
}

void RecordDrop(ChangeSignal& signal, Transaction& transaction, const Collection& collection) {
  const FeedSettings& settings = collection.settings.changefeed;
  std::string record = {kRecordFormat};
  PutVarint(record, settings.retention.ms == 0
                        ? 0
                        : std::max(settings.retention.ms, FeedSettings().retention.ms));
  PutSized(record, collection.name);
  transaction.Put(kSystemFamily, ChangesKey(transaction.version()), std::move(record));
  signal.RaiseWhenApplied(transaction, collection.name);
}

Result<Version> DropFloor(const Snapshot& snapshot) {
  std::string record;
  THEMIS_ASSIGN(const bool found, snapshot.Get(kSystemFamily, FloorKey(), record));
  if (!found) return 0;
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "the changefeed's floor"));
  return ByteReader(body).Varint();
}

Status PruneDrops(Store& store, Version present) {
  const SnapshotPtr snapshot = store.Latest();
  std::vector<Version> stale;  // newest first
  const auto drops = snapshot->NewIterator(kSystemFamily, ChangesFrom(1));
  for (drops->Seek(ChangesKey(FeedSettings().retention.HorizonAt(present))); drops->Valid();
       drops->Next()) {
    THEMIS_ASSIGN(const DropRecord drop, DropRecord::Decode(drops->value()));
    const Version version = VersionOfChanges(drops->key());
    if (version <= Retention{.ms = drop.retention_ms}.HorizonAt(present)) stale.push_back(version);
  }
  THEMIS_TRY(drops->status());
  if (stale.empty()) return {};

  THEMIS_ASSIGN(const Version floor, DropFloor(*snapshot));
  THEMIS_TRY(store.Commit({.frees_space = true}, [&](Transaction& transaction) {
    for (const Version version : stale) transaction.Delete(kSystemFamily, ChangesKey(version));
    std::string record = {kRecordFormat};
    PutVarint(record, std::max(floor, stale.front()));
    transaction.Put(kSystemFamily, FloorKey(), std::move(record));
    return Status();
  }));
  return {};
}

}  // namespace themis
