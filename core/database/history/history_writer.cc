#include "core/database/history/history_writer.h"

#include <algorithm>
#include <utility>

#include "core/record/past_keys.h"
#include "core/record/past_snapshot.h"

namespace themis {
namespace {

// Filling in an index holds up other writes, so each step is kept small.
constexpr size_t kBytesPerStep = size_t{1} << 20;

bool KeepsPastOf(const Index& index) {
  return std::ranges::any_of(index.Ranges(), KeepsPastOfEntry, &KeyRange::begin);
}

// As Transaction::Scan(), for a visitor that can fail.
Status ScanAll(Transaction& transaction, FamilyId family, const KeyRange& range,
               const std::function<Status(const std::string& key, std::string_view value)>& visit) {
  Status visited;
  THEMIS_TRY(transaction.Scan(family, range, [&](std::string_view key, std::string_view value) {
    visited = visit(std::string(key), value);
    return visited.has_value();
  }));
  return visited;
}

}  // namespace

Status HistoryWriter::End(const FoundDocument& old, Ending how) {
  if (!enabled()) return {};
  const std::string key = PastKey(KeyKind::kHistory, old.id, transaction_.version());
  if (old.version != transaction_.version()) {
    StoredDocument ended = old.stored;
    ended.ending = how;
    return copies_.Save(key, ended, old.home);
  }
  // A version that this commit both writes and ends was never seen. The one before it ends so.
  if (how == Ending::kReplaced) return {};
  std::string record;
  THEMIS_ASSIGN(const std::optional<FamilyId> home, table_.Locate(key, record));
  if (!home) return {};
  THEMIS_ASSIGN(StoredDocument ended, DecodeRecord(old.id, record));
  ended.ending = how;
  transaction_.Put(*home, key, EncodeRecord(ended));
  return {};
}

void HistoryWriter::NoteEntries(const IndexEntries& before, const IndexEntries& after) {
  if (!enabled()) return;
  NoteDifference(before, after, transaction_.version(), /*was_present=*/true);
  NoteDifference(after, before, transaction_.version(), /*was_present=*/false);
}

void HistoryWriter::NoteDifference(const IndexEntries& a, const IndexEntries& b, Version version,
                                   bool was_present) {
  for (const IndexEntry& entry : a.entries) {
    if (!KeepsPastOfEntry(entry.key) ||
        std::ranges::binary_search(b.entries, entry.key, {}, &IndexEntry::key))
      continue;
    if (version == transaction_.version() && !noted_.insert(entry.key).second) continue;
    transaction_.Put(collection_.family, PastKey(KeyKind::kHistoryEntry, entry.key, version),
                     EncodePresence(was_present));
  }
}

Result<bool> HistoryWriter::Purge(std::string_view id, const FoundDocument* current) {
  std::unordered_set<std::string> purged_entries;
  if (current != nullptr) THEMIS_TRY(PurgeEntries(*current, purged_entries));
  bool found = false;
  for (const FamilyId home : collection_.DocumentFamilies()) {
    for (const KeyKind kind : {KeyKind::kHistory, KeyKind::kChangeValue}) {
      const auto remove = [&](const std::string& key, std::string_view record) -> Status {
        found = true;
        if (kind == KeyKind::kHistory) {
          BaseEntity scratch;
          THEMIS_ASSIGN(const StoredDocument version,
                        copies_.OpenForIndexes(key, id, record, scratch));
          THEMIS_TRY(PurgeEntries(version, purged_entries));
        }
        THEMIS_ASSIGN(const StoredDocument stored, DecodeRecord(id, record));
        return copies_.Remove(key, stored, home);
      };
      THEMIS_TRY(ScanAll(transaction_, home, PastOf(kind, id), remove));
    }
  }
  return found;
}

Status HistoryWriter::PurgeEntries(const StoredDocument& document,
                                   std::unordered_set<std::string>& done) {
  const auto remove = [&](const std::string& key, std::string_view) {
    transaction_.Delete(collection_.family, key);
    return Status();
  };
  for (const IndexSlot& slot : collection_.indexes.slots()) {
    if (!KeepsPastOf(*slot.index)) continue;
    // A version that the index refuses has no notes in it.
    const IndexEntries entries = slot.index->EntriesOf(document).value_or(IndexEntries());
    for (const IndexEntry& entry : entries.entries) {
      if (!KeepsPastOfEntry(entry.key) || !done.insert(entry.key).second) continue;
      noted_.erase(entry.key);
      THEMIS_TRY(ScanAll(transaction_, collection_.family,
                         PastOf(KeyKind::kHistoryEntry, entry.key), remove));
    }
  }
  return {};
}

void HistoryWriter::Clear(const Index& index) {
  for (const KeyRange& range : index.Ranges()) {
    if (!KeepsPastOfEntry(range.begin)) continue;
    transaction_.DeleteRange(collection_.family,
                             KeyRange::WithPrefix(PastBound(KeyKind::kHistoryEntry, range.begin)));
  }
}

Status HistoryWriter::BackfillArrival(const Index& index, const StoredDocument& document,
                                      const IndexEntries& entries) {
  if (!enabled() || document.version <= collection_.floors.history || !KeepsPastOf(index))
    return {};
  IndexEntries before;
  const std::string key = PastKey(KeyKind::kHistory, document.id, document.version);
  std::string record;
  THEMIS_ASSIGN(const std::optional<FamilyId> home, table_.Locate(key, record));
  if (home) {
    BaseEntity scratch;
    THEMIS_ASSIGN(const StoredDocument former,
                  copies_.OpenForIndexes(key, document.id, record, scratch));
    THEMIS_ASSIGN(before, EntriesOfVersion(index, former));
    NoteDifference(before, entries, document.version, /*was_present=*/true);
  }
  NoteDifference(entries, before, document.version, /*was_present=*/false);
  return {};
}

Result<std::optional<std::string>> HistoryWriter::Backfill(const Index& index,
                                                           std::string_view after,
                                                           IndexState& state) {
  if (!enabled() || !KeepsPastOf(index)) return std::nullopt;
  KeyRange range = KeyRange::WithPrefix(KeySchema::Begin(KeyKind::kHistory));
  if (!after.empty()) range.begin = std::string(after) + '\0';
  bool reached_end = false;
  THEMIS_ASSIGN(const std::vector<DocumentTable::Row> rows,
                table_.FirstRows(std::move(range), reached_end));
  BaseEntity scratch;
  for (const DocumentTable::Row& row : rows) {
    THEMIS_ASSIGN(const PastName ended, PastName::Of(row.key));
    if (ended.version <= collection_.floors.history) continue;
    THEMIS_ASSIGN(const StoredDocument version,
                  copies_.OpenForIndexes(row.key, ended.subject, row.record, scratch));
    THEMIS_ASSIGN(const IndexEntries entries, EntriesOfVersion(index, version));
    state.array_fields |= entries.array_fields;
    THEMIS_TRY(BackfillArrival(index, version, entries));
    if (version.ending != Ending::kReplaced)
      NoteDifference(entries, {}, ended.version, /*was_present=*/true);
    if (size_bytes_ > kBytesPerStep) return row.key;
  }
  return reached_end ? std::nullopt : std::optional(rows.back().key);
}

Result<IndexEntries> HistoryWriter::EntriesOfVersion(const Index& index,
                                                     const StoredDocument& document) {
  if (document.deleted) return IndexEntries();
  Result<IndexEntries> entries = index.EntriesOf(document);
  if (!entries) {
    return entries.error().Within(
        fmt::format("the version {} in the history, which a purge removes", document.version));
  }
  size_bytes_ += entries->size_bytes();
  return entries;
}

}  // namespace themis
