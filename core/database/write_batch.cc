#include "core/database/write_batch.h"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "core/entity/json.h"

namespace themis {
namespace {

// A short request can patch many large documents, or change very many index entries, and a commit
// holds them all at once.
constexpr size_t kMaxDerivedBytes = size_t{256} << 20;

bool GivesWholeDocument(Action action) {
  return action == Action::kInsert || action == Action::kInsertIfAbsent || action == Action::kPut;
}

// The client's fault, as against a failure of the store.
bool IsRefusal(const Error& error) { return error.code() < Code::kOverloaded; }

bool IsPassedOver(const Operation& operation, const std::optional<StoredDocument>& current) {
  if (!operation.only_if) return false;
  if (!current) return true;
  return current->version != operation.matched_at && !operation.only_if->Matches(*current);
}

Status CheckPreconditions(const Operation& operation, std::optional<Version> current) {
  if ((!operation.if_match || operation.if_match->Contains(current)) &&
      (!operation.if_none_match || !operation.if_none_match->Contains(current))) {
    return {};
  }
  return VersionMismatch(operation.id, current);
}

}  // namespace

// Applies operations to one transaction.
class WriteBatch::Attempt {
 public:
  Attempt(WriteBatch& batch, Transaction& transaction, const Collections& fresh)
      : batch_(batch), context_(batch.context_), transaction_(transaction), fresh_(fresh) {}

  Status Apply(const Operation& operation, Prepared& prepared, Outcome& outcome) {
    if (derived_bytes_ > kMaxDerivedBytes) {
      return Error(Code::kTooLarge,
                   "one commit may hold {} MiB of patched documents and index entries; change "
                   "fewer documents at a time",
                   kMaxDerivedBytes >> 20);
    }
    THEMIS_ASSIGN(CollectionWriter* const writer, WriterFor(operation));
    const size_t entry_bytes = writer->entry_bytes();
    Status status = ApplyWith(*writer, operation, prepared, outcome);
    derived_bytes_ += writer->entry_bytes() - entry_bytes;
    return status;
  }

  void Finish() {
    for (auto& [name, writer] : writers_) writer.Finish();
    for (const CollectionPtr& collection : created_) {
      context_.catalog.Save(transaction_, *collection);
    }
  }

 private:
  Result<CollectionWriter*> WriterFor(const Operation& operation) {
    const std::string& name = operation.collection;
    if (const auto open = writers_.find(name); open != writers_.end()) return &open->second;
    const auto fresh = fresh_.find(name);
    CollectionPtr collection =
        fresh == fresh_.end() ? context_.catalog.Newest(name) : fresh->second;
    if (collection) {
      return &writers_.try_emplace(name, context_, transaction_, std::move(collection))
                  .first->second;
    }
    THEMIS_TRY(CheckName("collection", name));
    if (!GivesWholeDocument(operation.action)) return NoSuchCollection(name);
    return Error(Code::kWouldBlock, "the collection '{}' has yet to be created", name);
  }

  Status ApplyWith(CollectionWriter& writer, const Operation& operation, Prepared& prepared,
                   Outcome& outcome) {
    THEMIS_ASSIGN(const std::optional<StoredDocument> old, writer.Find(operation.id, buffer_));
    if (old) outcome.version = old->version;
    if (IsPassedOver(operation, old)) return {};
    if (!old && !GivesWholeDocument(operation.action)) {
      return NoSuchDocument(operation.collection, operation.id);
    }
    THEMIS_TRY(CheckPreconditions(operation, old ? std::optional(old->version) : std::nullopt));

    if (!old || operation.action == Action::kPut) {
      THEMIS_TRY(Put(writer, operation, prepared, old));
      return Changed(old ? Effect::kReplaced : Effect::kCreated, outcome);
    }
    switch (operation.action) {
      case Action::kInsert:
        return Error(Code::kAlreadyExists,
                     "the collection '{}' already has a document {}; use another id, or replace it",
                     operation.collection, Excerpt(operation.id));
      case Action::kPatch:
        return ApplyPatch(writer, operation, *old, outcome);
      case Action::kDelete:
        THEMIS_TRY(writer.Erase(*old));
        return Changed(Effect::kDeleted, outcome);
      case Action::kCheck:
        outcome.effect = Effect::kUnchanged;
        return {};
      default:
        return {};
    }
  }

  Status Changed(Effect effect, Outcome& outcome) const {
    outcome.effect = effect;
    outcome.version = transaction_.version();
    return {};
  }

  Status Put(CollectionWriter& writer, const Operation& operation, Prepared& prepared,
             const std::optional<StoredDocument>& old) {
    const DocumentView document = {operation.id, operation.fields};
    if (std::exchange(prepared.collection, nullptr) != writer.collection()) {
      prepared.entries = PrepareDocument(*writer.collection(), document);
    }
    THEMIS_ASSIGN(PreparedEntries entries, std::move(prepared.entries));
    THEMIS_TRY(writer.Put(document, old, std::move(entries)));
    if (fresh_.contains(operation.collection)) created_.insert(writer.collection());
    return {};
  }

  Status ApplyPatch(CollectionWriter& writer, const Operation& operation, const StoredDocument& old,
                    Outcome& outcome) {
    THEMIS_CHECK(operation.patch.has_value());
    THEMIS_ASSIGN(BaseEntity fields, operation.patch->Apply(old, context_.options.document));
    if (operation.only_if && fields.bytes() == old.fields.payload()) {
      outcome.effect = Effect::kUnchanged;
      return {};
    }
    derived_bytes_ += fields.bytes().size();
    const DocumentView document = {operation.id, fields};
    THEMIS_ASSIGN(PreparedEntries entries, PrepareDocument(*writer.collection(), document));
    THEMIS_TRY(writer.Put(document, old, std::move(entries)));
    if (batch_.request_.return_patched_fields) outcome.patched_fields = std::move(fields);
    return Changed(Effect::kReplaced, outcome);
  }

  WriteBatch& batch_;
  DatabaseContext& context_;
  Transaction& transaction_;
  const Collections& fresh_;
  std::map<std::string_view, CollectionWriter> writers_;
  std::set<CollectionPtr> created_;
  std::string buffer_;
  size_t derived_bytes_ = 0;
};

WriteBatch::WriteBatch(DatabaseContext& context, WriteRequest request)
    : context_(context), request_(std::move(request)), prepared_(request_.operations.size()) {
  CollectionPtr collection;
  size_t entry_bytes = 0;
  for (size_t i = 0; i < prepared_.size() && entry_bytes <= kMaxDerivedBytes; ++i) {
    const Operation& operation = request_.operations[i];
    if (!GivesWholeDocument(operation.action)) continue;
    if (!collection || collection->name != operation.collection) {
      collection = context.catalog.Newest(operation.collection);
    }
    if (!collection) continue;
    prepared_[i] = {collection, PrepareDocument(*collection, {operation.id, operation.fields})};
    if (!prepared_[i].entries) continue;
    for (const IndexEntries& entries : *prepared_[i].entries) entry_bytes += entries.size_bytes();
  }
}

CommitOptions WriteBatch::commit_options() const {
  return {.concern = request_.concern,
          .frees_space = std::ranges::all_of(request_.operations, [](const Operation& operation) {
            return operation.action == Action::kDelete || operation.action == Action::kCheck;
          })};
}

std::set<std::string> WriteBatch::CreatableCollections() const {
  std::set<std::string> names;
  for (const Operation& operation : request_.operations) {
    if (GivesWholeDocument(operation.action)) names.insert(operation.collection);
  }
  return names;
}

Status WriteBatch::Apply(Transaction& transaction, const Collections& fresh) {
  Attempt attempt(*this, transaction, fresh);
  outcomes_.clear();
  outcomes_.reserve(prepared_.size());
  for (size_t i = 0; i < prepared_.size(); ++i) {
    Outcome& outcome = outcomes_.emplace_back();
    Status status = attempt.Apply(request_.operations[i], prepared_[i], outcome);
    if (status) continue;
    if (status.error().code() == Code::kWouldBlock) return status;
    if (request_.on_refusal == OnRefusal::kRollBack) {
      return status.error().With("operation", static_cast<int64_t>(i));
    }
    if (!IsRefusal(status.error())) return status;
    outcome.effect = Effect::kRefused;
    outcome.error = std::move(status.error());
    if (request_.on_refusal == OnRefusal::kStop) break;
  }
  attempt.Finish();
  return {};
}

WriteResult WriteBatch::TakeResult(Version version) {
  for (size_t i = 0; i < outcomes_.size(); ++i) {
    outcomes_[i].id = std::move(request_.operations[i].id);
  }
  return {version, std::move(outcomes_)};
}

}  // namespace themis
