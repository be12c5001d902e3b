#include "core/database/write_batch.h"

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "core/blob/manager.h"
#include "core/database/policy/document_policy.h"
#include "core/entity/json.h"

namespace themis {
namespace {

// A short request can patch many large documents, or change very many index entries, and a commit
// holds them all at once.
constexpr size_t kMaxDerivedBytes = size_t{256} << 20;

bool GivesWholeDocument(Action action) {
  return action == Action::kInsert || action == Action::kInsertIfAbsent || action == Action::kPut;
}

Result<bool> IsPassedOver(const Operation& operation, const CollectionWriter& writer,
                          const FoundDocument* current) {
  if (!operation.only_if) return false;
  if (current == nullptr) return true;
  if (current->version == operation.matched_at) return false;
  const auto decides = [&](std::string_view field) { return operation.only_if->Reads(field); };
  BaseEntity scratch;
  THEMIS_ASSIGN(const StoredDocument document, writer.Complete(*current, decides, scratch));
  return !operation.only_if->Matches(document);
}

// No document has an id that was just made up, so a bucket that does not answer need not say so.
Result<std::optional<FoundDocument>> AbsentIfNew(const Operation& operation,
                                                 Result<std::optional<FoundDocument>> found) {
  if (found || !operation.id_is_generated || found.error().code() != Code::kUnavailable) {
    return found;
  }
  return std::nullopt;
}

Error NeedsAdmin(std::string_view what) {
  return Error(Code::kForbidden, "weakening {} needs a token with the role admin", what);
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
      return Error(
          Code::kTooLarge,
          "one commit may hold {} MiB of patched documents, history and index entries; change "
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
      if (collection->mending) return BeingMended(name);
      THEMIS_TRY(CheckConcern(name, std::nullopt));
      return &writers_.try_emplace(name, context_, transaction_, std::move(collection), &changes_)
                  .first->second;
    }
    THEMIS_TRY(CheckName("collection", name));
    if (!GivesWholeDocument(operation.action)) return NoSuchCollection(name);
    return Error(Code::kWouldBlock, "the collection '{}' has yet to be created", name);
  }

  Status ApplyWith(CollectionWriter& writer, const Operation& operation, Prepared& prepared,
                   Outcome& outcome) {
    THEMIS_ASSIGN(const std::optional<FoundDocument> found,
                  AbsentIfNew(operation, writer.Find(operation.id, buffer_)));
    const FoundDocument* old = found ? &*found : nullptr;
    if (found) outcome.version = old->version;
    THEMIS_ASSIGN(const bool passed_over, IsPassedOver(operation, writer, old));
    if (passed_over) return {};
    if (!found) {
      THEMIS_ASSIGN(const std::optional<FoundDocument> deleted,
                    AbsentIfNew(operation, writer.FindDeleted(operation.id, buffer_)));
      if (deleted) return ApplyToDeleted(writer, operation, *deleted, outcome);
      if (operation.action == Action::kPurge) return Purge(writer, operation, nullptr, outcome);
      if (!GivesWholeDocument(operation.action))
        return NoSuchDocument(operation.collection, operation.id);
    }
    THEMIS_TRY(CheckPreconditions(operation, found ? std::optional(old->version) : std::nullopt));

    if (!found || operation.action == Action::kPut) {
      THEMIS_TRY(Put(writer, operation, prepared, old));
      return Changed(found ? Effect::kReplaced : Effect::kCreated, outcome);
    }
    switch (operation.action) {
      case Action::kInsert:
        return Error(Code::kAlreadyExists,
                     "the collection '{}' already has a document {}; use another id, or replace it",
                     operation.collection, Excerpt(operation.id));
      case Action::kPatch:
        return ApplyPatch(writer, operation, *old, outcome);
      case Action::kDelete:
      case Action::kSoftDelete:
        THEMIS_TRY(writer.Erase(
            *old, operation.action == Action::kDelete ? Ending::kDeleted : Ending::kSoftDeleted));
        return Changed(Effect::kDeleted, outcome);
      case Action::kPurge:
        return Purge(writer, operation, old, outcome);
      case Action::kRestore:
        return Error(Code::kAlreadyExists,
                     "the document {} is not deleted, so there is nothing to restore",
                     Excerpt(operation.id));
      case Action::kCheck:
        outcome.effect = Effect::kUnchanged;
        return {};
      default:
        return {};
    }
  }

  Status ApplyToDeleted(CollectionWriter& writer, const Operation& operation,
                        const FoundDocument& deleted, Outcome& outcome) {
    switch (operation.action) {
      case Action::kInsertIfAbsent:
        return {};
      case Action::kInsert:
      case Action::kPut:
        return Error(Code::kAlreadyExists,
                     "the id {} belongs to a soft-deleted document of '{}'; restore that, or "
                     "delete it without soft=true",
                     Excerpt(operation.id), operation.collection);
      case Action::kDelete:
        THEMIS_TRY(CheckPreconditions(operation, deleted.version));
        THEMIS_TRY(writer.Erase(deleted, Ending::kDeleted));
        return Changed(Effect::kDeleted, outcome);
      case Action::kPurge:
        return Purge(writer, operation, &deleted, outcome);
      case Action::kRestore:
        return Restore(writer, operation, deleted, outcome);
      default:
        return NoSuchDocument(operation.collection, operation.id);
    }
  }

  Status Purge(CollectionWriter& writer, const Operation& operation, const FoundDocument* old,
               Outcome& outcome) {
    THEMIS_TRY(
        CheckPreconditions(operation, old != nullptr ? std::optional(old->version) : std::nullopt));
    THEMIS_ASSIGN(const bool found, writer.Purge(operation.id, old));
    if (!found) return NoSuchDocument(operation.collection, operation.id);
    return Changed(Effect::kDeleted, outcome);
  }

  Status Restore(CollectionWriter& writer, const Operation& operation, const FoundDocument& deleted,
                 Outcome& outcome) {
    THEMIS_TRY(CheckPreconditions(operation, deleted.version));
    BaseEntity scratch;
    THEMIS_ASSIGN(const StoredDocument whole, writer.Complete(deleted, {}, scratch));
    derived_bytes_ += whole.fields.payload().size();
    THEMIS_ASSIGN(PreparedEntries entries, PrepareDocument(*writer.collection(), whole));
    THEMIS_TRY(Store(writer, whole, &deleted, whole.fields, std::move(entries)));
    if (batch_.request_.return_patched_fields)
      outcome.patched_fields = BaseEntity(Value(whole.fields));
    return Changed(Effect::kCreated, outcome);
  }

  Status Changed(Effect effect, Outcome& outcome) const {
    outcome.effect = effect;
    outcome.version = transaction_.version();
    return {};
  }

  Status Put(CollectionWriter& writer, const Operation& operation, Prepared& prepared,
             const FoundDocument* old) {
    THEMIS_ASSIGN(const std::optional<BaseEntity> settled,
                  SettlePolicy(operation.fields, {PolicyOf(old), operation.redundancy}));
    const DocumentView document = {operation.id, settled ? *settled : operation.fields};
    if (std::exchange(prepared.collection, nullptr) != writer.collection() || settled) {
      prepared.entries = PrepareDocument(*writer.collection(), document);
    }
    THEMIS_ASSIGN(PreparedEntries entries, std::move(prepared.entries));
    return Store(writer, document, old, {}, std::move(entries));
  }

  Status ApplyPatch(CollectionWriter& writer, const Operation& operation, const FoundDocument& old,
                    Outcome& outcome) {
    THEMIS_CHECK(operation.patch.has_value());
    BaseEntity scratch;
    THEMIS_ASSIGN(const StoredDocument whole, writer.Complete(old, {}, scratch));
    THEMIS_ASSIGN(BaseEntity fields, operation.patch->Apply(whole, context_.options.document));
    THEMIS_ASSIGN(std::optional<BaseEntity> settled,
                  SettlePolicy(fields, {PolicyOf(&old), operation.redundancy, /*is_patch=*/true}));
    if (settled) fields = std::move(*settled);
    if (operation.only_if && fields.bytes() == whole.fields.payload()) {
      outcome.effect = Effect::kUnchanged;
      return {};
    }
    derived_bytes_ += fields.bytes().size();
    const DocumentView document = {operation.id, fields};
    THEMIS_ASSIGN(PreparedEntries entries, PrepareDocument(*writer.collection(), document));
    THEMIS_TRY(Store(writer, document, &old, whole.fields, std::move(entries)));
    if (batch_.request_.return_patched_fields) outcome.patched_fields = std::move(fields);
    return Changed(Effect::kReplaced, outcome);
  }

  Status Store(CollectionWriter& writer, const DocumentView& document, const FoundDocument* old,
               ValueView unchanged, PreparedEntries entries) {
    const CollectionPtr& collection = writer.collection();
    THEMIS_ASSIGN(const FamilyId home, HomeFor(*collection, document.fields, old));
    THEMIS_TRY(writer.Put(document, home, old, unchanged, std::move(entries)));
    if (fresh_.contains(collection->name)) created_.insert(collection);
    return {};
  }

  static ValueView PolicyOf(const FoundDocument* document) {
    return document != nullptr ? document->fields.Find(kRedundancyField) : ValueView();
  }

  Result<FamilyId> HomeFor(const Collection& collection, ValueView fields,
                           const FoundDocument* old) {
    THEMIS_ASSIGN(const std::optional<PolicyRule> rule,
                  ReadDocumentRule(fields.Find(kRedundancyField)));
    if (const PolicyBook* book = Judge()) {
      THEMIS_ASSIGN(const std::optional<PolicyRule> before, ReadDocumentRule(PolicyOf(old)));
      if (rule != before && Weakens(*book, collection.name, before, rule)) {
        return NeedsAdmin("a document's policy");
      }
    }
    if (!rule) return collection.family;
    THEMIS_TRY(CheckConcern(collection.name, rule->write_concern));
    std::string name = DocumentHomeName(*rule);
    if (const Home* home = collection.FindHome(name)) return home->family;
    batch_.lacking_[collection.name].document_homes.emplace(std::move(name), *rule);
    return Error(Code::kWouldBlock, "the family of a policy has yet to be created");
  }

  // `own` is the write concern of a document's policy.
  Status CheckConcern(std::string_view collection, std::optional<WriteConcern> own) {
    const std::optional<WriteConcern> asked = batch_.request_.concern;
    const PolicyBook* book = asked ? Judge() : nullptr;
    if (book == nullptr || *asked >= own.value_or(book->DemandOf(collection).concern)) return {};
    return NeedsAdmin("the write concern");
  }

  // The rules by which weakening is judged, or null if it is allowed.
  const PolicyBook* Judge() {
    if (batch_.request_.may_weaken || context_.options.blobs == nullptr) return nullptr;
    if (!book_) book_ = context_.options.blobs->survey().book;
    return book_.get();
  }

  WriteBatch& batch_;
  DatabaseContext& context_;
  Transaction& transaction_;
  const Collections& fresh_;
  std::map<std::string_view, CollectionWriter> writers_;
  std::set<CollectionPtr> created_;
  std::string buffer_;
  size_t derived_bytes_ = 0;
  uint32_t changes_ = 0;  // in all collections
  std::shared_ptr<const PolicyBook> book_;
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
            return operation.action == Action::kDelete || operation.action == Action::kPurge ||
                   operation.action == Action::kCheck;
          })};
}

Provisions WriteBatch::provisions() const {
  Provisions provisions = lacking_;
  for (const Operation& operation : request_.operations) {
    if (GivesWholeDocument(operation.action)) provisions.try_emplace(operation.collection);
  }
  return provisions;
}

Error WriteBatch::Blame(const Error& refusal) const {
  const bool is_blamed = std::ranges::count(refusal.facts(), "operation", &Error::Fact::name) != 0;
  if (is_blamed || request_.on_refusal != OnRefusal::kRollBack || !IsRefusal(refusal))
    return refusal;
  return refusal.With("operation", static_cast<int64_t>(lacking_at_));
}

Status WriteBatch::Apply(Transaction& transaction, const Collections& fresh) {
  Attempt attempt(*this, transaction, fresh);
  outcomes_.clear();
  outcomes_.reserve(prepared_.size());
  for (size_t i = 0; i < prepared_.size(); ++i) {
    Outcome& outcome = outcomes_.emplace_back();
    Status status = attempt.Apply(request_.operations[i], prepared_[i], outcome);
    if (status) continue;
    if (status.error().code() == Code::kWouldBlock) {
      lacking_at_ = i;
      return status;
    }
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
