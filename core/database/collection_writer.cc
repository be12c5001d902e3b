#include "core/database/collection_writer.h"

#include <utility>

#include "core/index/index_writer.h"

namespace themis {
namespace {

// Background work holds up other writes, so each of its commits is kept small.
constexpr size_t kBytesPerStep = size_t{1} << 20;
// Ids are UTF-8, which never has this byte.
constexpr char kAboveEveryId = '\xff';

// Takes ids off the front until the commit is large enough.
Status TidySome(CollectionWriter& writer, std::span<const std::string>& ids, Tidying& step) {
  std::string buffer;
  for (; !ids.empty() && writer.entry_bytes() < kBytesPerStep; ids = ids.subspan(1)) {
    THEMIS_ASSIGN(std::optional<FoundDocument> found, writer.Find(ids.front(), buffer));
    if (!found) {
      THEMIS_ASSIGN(found, writer.FindDeleted(ids.front(), buffer));
    }
    if (!found) continue;
    THEMIS_ASSIGN(const bool rewritten, writer.Conform(*found));
    if (rewritten) ++step.rewritten;
  }
  step.expired = writer.expired();
  writer.Finish();
  return {};
}

}  // namespace

Result<PreparedEntries> PrepareDocument(const Collection& collection,
                                        const DocumentView& document) {
  THEMIS_TRY(collection.Validate(document));
  const std::vector<IndexSlot>& slots = collection.indexes.slots();
  PreparedEntries entries(slots.size());
  for (size_t i = 0; i < slots.size(); ++i) {
    if (slots[i].index->DependsOnVersion()) continue;
    THEMIS_ASSIGN(entries[i], slots[i].index->EntriesOf({document}));
  }
  return entries;
}

CollectionWriter::CollectionWriter(DatabaseContext& context, Transaction& transaction,
                                   CollectionPtr collection, uint32_t* changes)
    : context_(context),
      transaction_(transaction),
      collection_(std::move(collection)),
      now_ms_(context.clock.UnixMs()),
      table_(*collection_, context.keyring, transaction, now_ms_),
      copies_(*collection_, transaction, table_),
      history_(*collection_, transaction, table_, copies_),
      changes_(context.changes, *collection_, transaction, copies_, changes) {}

Result<std::optional<FoundDocument>> CollectionWriter::Find(std::string_view id,
                                                            std::string& buffer) {
  THEMIS_ASSIGN(std::optional<FoundDocument> document, table_.Find(id, buffer));
  if (!document) return std::nullopt;
  THEMIS_ASSIGN(const bool erased, EraseIfExpired(*document));
  if (erased) return std::nullopt;
  return document;
}

Result<std::optional<FoundDocument>> CollectionWriter::FindDeleted(std::string_view id,
                                                                   std::string& buffer) {
  THEMIS_ASSIGN(const CollectionState* state, State());
  if (!state->may_have_deleted) return std::nullopt;
  return table_.FindDeleted(id, buffer);
}

Status CollectionWriter::Put(const DocumentView& fields, FamilyId home, const FoundDocument* old,
                             ValueView unchanged, PreparedEntries entries) {
  StoredDocument document = {fields, transaction_.version()};
  document.created = old != nullptr ? old->created : document.version;
  THEMIS_ASSIGN(DocumentTable::Placement placement, table_.Place(document, home, old, unchanged));
  const std::vector<IndexSlot>& slots = collection_->indexes.slots();
  for (size_t i = 0; i < slots.size(); ++i) {
    const Index& index = *slots[i].index;
    if (index.DependsOnVersion()) {
      THEMIS_ASSIGN(entries[i], index.EntriesOf(document));
    }
    THEMIS_ASSIGN(const IndexState* state, StateIfCovering(slots[i], document.id));
    if (state != nullptr) THEMIS_TRY(CheckClaims(index, document.id, entries[i]));
  }
  const FoundDocument* live = old != nullptr && !old->deleted ? old : nullptr;
  if (old != nullptr) THEMIS_TRY(history_.End(*old, Ending::kReplaced));
  THEMIS_TRY(changes_.Add(document.id,
                          live != nullptr  ? ChangeKind::kUpdate
                          : old != nullptr ? ChangeKind::kRestore
                                           : ChangeKind::kInsert,
                          live));
  THEMIS_TRY(Reindex(document.id, live, std::move(entries)));
  const std::string record = changes_.keeps_values() ? placement.record : "";
  THEMIS_TRY(table_.Store(document.id, std::move(placement), old));
  if (changes_.keeps_values()) THEMIS_TRY(changes_.AddNewValue(document.id, record, home));
  return live != nullptr ? Status() : CorrectCount(1);
}

Status CollectionWriter::Erase(const FoundDocument& old, Ending how) {
  THEMIS_TRY(history_.End(old, how));
  if (!old.deleted) {
    THEMIS_TRY(changes_.Add(old.id, ChangeKindOf(how), &old));
    THEMIS_TRY(Withdraw(old));
  }
  if (how != Ending::kSoftDeleted) return table_.Remove(old);
  table_.Hide(old);
  return ExpectDeleted();
}

Result<bool> CollectionWriter::Purge(std::string_view id, const FoundDocument* old) {
  if (old != nullptr && !old->deleted) THEMIS_TRY(Withdraw(*old));
  THEMIS_ASSIGN(const bool had_past, history_.Purge(id, old));
  if (old == nullptr && !had_past) return false;
  if (old != nullptr) THEMIS_TRY(table_.Remove(*old));
  THEMIS_TRY(changes_.Add(id, ChangeKind::kPurge, nullptr));
  return true;
}

Status CollectionWriter::Withdraw(const FoundDocument& old) {
  THEMIS_TRY(Reindex(old.id, &old, PreparedEntries(collection_->indexes.slots().size())));
  return CorrectCount(~uint64_t{0});
}

Result<bool> CollectionWriter::Conform(const FoundDocument& found) {
  THEMIS_ASSIGN(const bool conforms,
                Conforms(found.stored, *collection_, context_.keyring, now_ms_));
  if (conforms) return false;
  BaseEntity scratch;
  THEMIS_ASSIGN(const StoredDocument whole, table_.Complete(found, {}, scratch));
  THEMIS_ASSIGN(DocumentTable::Placement placement,
                table_.Place(whole, found.home, &found, whole.fields));
  entry_bytes_ += whole.fields.payload().size();
  THEMIS_TRY(table_.Store(found.id, std::move(placement), &found));
  return true;
}

Result<CollectionWriter::BuildStep> CollectionWriter::Build(const Index& index) {
  THEMIS_ASSIGN(CollectionState * state, State());
  IndexState& progress = state->indexes[index.id()];
  state_changed_ = true;

  BuildStep step = {.total = state->documents};
  std::string& done = progress.built_through;
  if (!done.starts_with(kAboveEveryId)) {
    THEMIS_TRY(BuildFromDocuments(index, progress, step));
    if (step.finished) done = kAboveEveryId;
  }
  // Writers now note every change to the index, so only what came before is left.
  if (done.starts_with(kAboveEveryId)) {
    THEMIS_ASSIGN(const std::optional<std::string> reached,
                  history_.Backfill(index, done.substr(1), progress));
    step.finished = !reached;
    done = reached ? kAboveEveryId + *reached : "";
  }
  return step;
}

Status CollectionWriter::BuildFromDocuments(const Index& index, IndexState& progress,
                                            BuildStep& step) {
  KeyRange rest = {KeySchema::EntityKey(progress.built_through) + '\0', AllDocuments().end};
  THEMIS_ASSIGN(const std::vector<DocumentTable::Row> rows,
                table_.FirstRows(std::move(rest), step.finished));
  for (const auto& [key, record, home] : rows) {
    if (entry_bytes() > kBytesPerStep) {
      step.finished = false;
      break;
    }
    ++step.documents;
    const std::string_view id = KeySchema::IdOfEntityKey(key);
    THEMIS_ASSIGN(const FoundDocument document, table_.Open(id, record, home));
    THEMIS_ASSIGN(const bool erased, EraseIfExpired(document));
    if (!erased) {
      THEMIS_ASSIGN(IndexEntries entries, index.EntriesOf(document));
      entry_bytes_ += entries.size_bytes();
      THEMIS_TRY(CheckClaims(index, id, entries));
      THEMIS_TRY(history_.BackfillArrival(index, document, entries));
      THEMIS_TRY(ReplaceEntries(transaction_, index, id, {}, std::move(entries), progress));
    }
    progress.built_through = id;
  }
  return {};
}

Status CollectionWriter::Clear(const Index& index) {
  THEMIS_ASSIGN(CollectionState * state, State());
  state->indexes.erase(index.id());
  state_changed_ = true;
  history_.Clear(index);
  for (KeyRange& range : index.Ranges()) {
    transaction_.DeleteRange(index.family(), std::move(range));
  }
  return {};
}

Status CollectionWriter::CorrectCount(uint64_t difference) {
  THEMIS_ASSIGN(CollectionState * state, State());
  state->documents += difference;
  state_changed_ = true;
  return {};
}

Status CollectionWriter::ExpectDeleted() {
  THEMIS_ASSIGN(CollectionState * state, State());
  state->may_have_deleted = state_changed_ = true;
  return {};
}

void CollectionWriter::Finish() {
  changes_.Finish();
  if (state_ && state_changed_) state_->Save(transaction_, collection_->family);
  if (expired_ == 0) return;
  transaction_.OnApplied(
      [&total = context_.documents_expired, expired = expired_] { total += expired; });
}

Result<CollectionState*> CollectionWriter::State() {
  if (!state_) {
    THEMIS_ASSIGN(state_, CollectionState::Load(transaction_, collection_->family));
  }
  return &*state_;
}

Result<IndexState*> CollectionWriter::StateIfCovering(const IndexSlot& slot, std::string_view id) {
  THEMIS_ASSIGN(CollectionState * state, State());
  IndexState& index = state->indexes[slot.index->id()];
  return slot.ready || id <= index.built_through ? &index : nullptr;
}

Status CollectionWriter::CheckClaims(const Index& index, std::string_view id,
                                     const IndexEntries& entries) {
  THEMIS_ASSIGN(const std::vector<Conflict> conflicts,
                FindConflicts(transaction_, collection_->family, id, entries));
  std::string buffer;
  for (const Conflict& conflict : conflicts) {
    // Finding a holder that has expired removes it, which frees its claims.
    THEMIS_ASSIGN(const std::optional<FoundDocument> holder, Find(conflict.holder, buffer));
    if (holder) return ConflictError(index, id, conflict);
  }
  return {};
}

Status CollectionWriter::Reindex(std::string_view id, const FoundDocument* old,
                                 PreparedEntries entries) {
  const std::vector<IndexSlot>& slots = collection_->indexes.slots();
  for (size_t i = 0; i < slots.size(); ++i) {
    THEMIS_ASSIGN(IndexState * state, StateIfCovering(slots[i], id));
    if (state == nullptr) continue;
    // The index once accepted the old document. Refusing now, halfway through, would be a fault.
    Result<IndexEntries> before = old != nullptr ? slots[i].index->EntriesOf(*old) : IndexEntries();
    if (!before) return before.error().As(Code::kCorruption);
    entry_bytes_ += before->size_bytes() + entries[i].size_bytes();
    history_.NoteEntries(*before, entries[i]);
    const auto counts = std::pair(state->entries, state->array_fields);
    THEMIS_TRY(ReplaceEntries(transaction_, *slots[i].index, id, std::move(*before),
                              std::move(entries[i]), *state));
    state_changed_ = state_changed_ || counts != std::pair(state->entries, state->array_fields);
  }
  return {};
}

Result<bool> CollectionWriter::EraseIfExpired(const FoundDocument& document) {
  if (!collection_->indexes.IsExpired(document, now_ms_)) return false;
  THEMIS_TRY(Erase(document, Ending::kExpired));
  ++expired_;
  return true;
}

Status TidyDocuments(DatabaseContext& context, const Collection& collection,
                     std::span<const std::string> ids, Tidying& done) {
  while (!ids.empty()) {
    Tidying step;
    const auto tidy = [&](Transaction& transaction) -> Status {
      THEMIS_ASSIGN(CollectionPtr current,
                    context.catalog.Still(collection.name, collection.family));
      CollectionWriter writer(context, transaction, std::move(current));
      return TidySome(writer, ids, step);
    };
    // Expiry frees space, but a migration may take more.
    THEMIS_TRY(context.store.Commit({.frees_space = collection.migration == 0}, tidy));
    done.expired += step.expired;
    done.rewritten += step.rewritten;
  }
  return {};
}

}  // namespace themis
