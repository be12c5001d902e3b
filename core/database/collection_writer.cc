#include "core/database/collection_writer.h"

#include <utility>

#include "core/database/attachment/attachment_records.h"
#include "core/entity/key_schema.h"
#include "core/index/index_writer.h"

namespace themis {
namespace {

// A step of a build holds up other writes, so it is kept to about a millisecond or two.
constexpr size_t kDocumentsPerBuildStep = 500;
constexpr size_t kBytesPerBuildStep = size_t{1} << 20;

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
                                   CollectionPtr collection)
    : context_(context),
      transaction_(transaction),
      collection_(std::move(collection)),
      now_ms_(context.clock.UnixMs()) {}

Result<std::optional<StoredDocument>> CollectionWriter::Find(std::string_view id,
                                                             std::string& buffer) {
  THEMIS_ASSIGN(const bool found,
                transaction_.Get(collection_->family, KeySchema::EntityKey(id), buffer));
  if (!found) return std::nullopt;
  THEMIS_ASSIGN(const StoredDocument document, DecodeRecord(id, buffer));
  THEMIS_ASSIGN(const bool erased, EraseIfExpired(document));
  if (erased) return std::nullopt;
  return document;
}

Status CollectionWriter::Put(const DocumentView& fields, const std::optional<StoredDocument>& old,
                             PreparedEntries entries) {
  const StoredDocument document = {fields, transaction_.version()};
  const std::vector<IndexSlot>& slots = collection_->indexes.slots();
  for (size_t i = 0; i < slots.size(); ++i) {
    const Index& index = *slots[i].index;
    if (index.DependsOnVersion()) {
      THEMIS_ASSIGN(entries[i], index.EntriesOf(document));
    }
    THEMIS_ASSIGN(const IndexState* state, StateIfCovering(slots[i], document.id));
    if (state != nullptr) THEMIS_TRY(CheckClaims(index, document.id, entries[i]));
  }
  THEMIS_TRY(Reindex(document.id, old, std::move(entries)));
  transaction_.Put(collection_->family, KeySchema::EntityKey(document.id), EncodeRecord(document));
  return old ? Status() : CorrectCount(1);
}

Status CollectionWriter::Erase(const StoredDocument& old) {
  THEMIS_TRY(DetachAll(transaction_, collection_->family, old.id));
  THEMIS_TRY(Reindex(old.id, old, PreparedEntries(collection_->indexes.slots().size())));
  transaction_.Delete(collection_->family, KeySchema::EntityKey(old.id));
  return CorrectCount(~uint64_t{0});
}

Result<CollectionWriter::BuildStep> CollectionWriter::Build(const Index& index) {
  THEMIS_ASSIGN(CollectionState * state, State());
  IndexState& progress = state->indexes[index.id()];
  state_changed_ = true;

  BuildStep step = {.total = state->documents, .finished = true};
  std::vector<std::pair<std::string, std::string>> records;
  size_t size_bytes = 0;
  const KeyRange rest = {KeySchema::EntityKey(progress.built_through) + '\0', AllDocuments().end};
  THEMIS_TRY(transaction_.Scan(
      collection_->family, rest, [&](std::string_view key, std::string_view record) {
        records.emplace_back(KeySchema::IdOfEntityKey(key), record);
        size_bytes += record.size();
        step.finished = records.size() < kDocumentsPerBuildStep && size_bytes < kBytesPerBuildStep;
        return step.finished;
      }));

  for (const auto& [id, record] : records) {
    if (entry_bytes_ > kBytesPerBuildStep) {
      step.finished = false;
      break;
    }
    ++step.documents;
    THEMIS_ASSIGN(const StoredDocument document, DecodeRecord(id, record));
    THEMIS_ASSIGN(const bool erased, EraseIfExpired(document));
    if (!erased) {
      THEMIS_ASSIGN(IndexEntries entries, index.EntriesOf(document));
      entry_bytes_ += entries.size_bytes();
      THEMIS_TRY(CheckClaims(index, id, entries));
      THEMIS_TRY(
          ReplaceEntries(transaction_, collection_->family, id, {}, std::move(entries), progress));
    }
    progress.built_through = id;
  }
  if (step.finished) progress.built_through.clear();
  return step;
}

Status CollectionWriter::Clear(const Index& index) {
  THEMIS_ASSIGN(CollectionState * state, State());
  state->indexes.erase(index.id());
  state_changed_ = true;
  for (KeyRange& range : index.Ranges()) {
    transaction_.DeleteRange(collection_->family, std::move(range));
  }
  return {};
}

Status CollectionWriter::CorrectCount(uint64_t difference) {
  THEMIS_ASSIGN(CollectionState * state, State());
  state->documents += difference;
  state_changed_ = true;
  return {};
}

void CollectionWriter::Finish() {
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
    THEMIS_ASSIGN(const std::optional<StoredDocument> holder, Find(conflict.holder, buffer));
    if (holder) return ConflictError(index, id, conflict);
  }
  return {};
}

Status CollectionWriter::Reindex(std::string_view id, const std::optional<StoredDocument>& old,
                                 PreparedEntries entries) {
  const std::vector<IndexSlot>& slots = collection_->indexes.slots();
  for (size_t i = 0; i < slots.size(); ++i) {
    THEMIS_ASSIGN(IndexState * state, StateIfCovering(slots[i], id));
    if (state == nullptr) continue;
    // The index once accepted the old document. Refusing now, halfway through, would be a fault.
    Result<IndexEntries> before = old ? slots[i].index->EntriesOf(*old) : IndexEntries();
    if (!before) return before.error().As(Code::kCorruption);
    entry_bytes_ += before->size_bytes() + entries[i].size_bytes();
    const auto counts = std::pair(state->entries, state->array_fields);
    THEMIS_TRY(ReplaceEntries(transaction_, collection_->family, id, std::move(*before),
                              std::move(entries[i]), *state));
    state_changed_ = state_changed_ || counts != std::pair(state->entries, state->array_fields);
  }
  return {};
}

Result<bool> CollectionWriter::EraseIfExpired(const StoredDocument& document) {
  if (!collection_->indexes.IsExpired(document, now_ms_)) return false;
  THEMIS_TRY(Erase(document));
  ++expired_;
  return true;
}

}  // namespace themis
