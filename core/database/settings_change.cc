#include "core/database/settings_change.h"

#include <fmt/format.h>

#include <memory>
#include <utility>
#include <vector>

#include "core/database/collection_writer.h"
#include "core/entity/json.h"
#include "core/query/count.h"
#include "core/query/document_scan.h"

namespace themis {
namespace {

constexpr size_t kMaxExamples = 3;

Status CheckStoredDocuments(const CollectionReader& reader, const Schema& schema,
                            const std::stop_token& stop) {
  DocumentScan scan(reader, {}, stop);
  std::vector<std::string> examples;
  std::vector<Error::Fact> facts;
  while (examples.size() < kMaxExamples) {
    THEMIS_ASSIGN(const StoredDocument* document, scan.Next());
    if (document == nullptr) break;
    const Status status = schema.Validate(*document);
    if (status) continue;
    examples.push_back(status.error().Within(Excerpt(document->id)).message());
    if (facts.empty()) facts = status.error().With("id", std::string(document->id)).facts();
  }
  if (examples.empty()) return {};
  Error error(Code::kSchemaViolation,
              "stored documents do not meet the new schema, so change them first. For example, {}",
              fmt::join(examples, "; "));
  for (Error::Fact& fact : facts) error = error.With(std::move(fact.name), std::move(fact.value));
  return error;
}

Status Recount(DatabaseContext& context, const Collection& collection) {
  THEMIS_ASSIGN(const CollectionReader reader, context.catalog.Now().Read(collection.name));
  THEMIS_ASSIGN(const CollectionState stored,
                CollectionState::Load(*reader.snapshot, reader.family));
  THEMIS_ASSIGN(const Count found,
                CountDocuments(reader, {}, {IndexChoice::Mode::kNone}, context.UnhurriedBudget()));
  // Writes since the snapshot moved both numbers alike, so the difference still holds.
  const auto correct = [&](Transaction& transaction) -> Status {
    THEMIS_ASSIGN(CollectionPtr current, context.catalog.Still(collection.name, collection.family));
    CollectionWriter writer(context, transaction, std::move(current));
    THEMIS_TRY(writer.CorrectCount(found.count - stored.documents));
    writer.Finish();
    return {};
  };
  THEMIS_TRY(context.store.Commit({}, correct));
  return {};
}

Result<CollectionPtr> Propose(DatabaseContext& context, const std::string& name,
                              const std::shared_ptr<const Proposal>& proposal) {
  CollectionPtr before;
  const auto propose = [&](Transaction& transaction) -> Status {
    before = context.catalog.Newest(name);
    if (!before) return NoSuchCollection(name);
    if (proposal->settings.drops_old_data() && !before->indexes.slots().empty()) {
      return Error(Code::kInvalidValue,
                   "'fifo' compaction drops old documents without their index entries; drop the "
                   "indexes and views of '{}' first",
                   name);
    }
    Collection changed = *before;
    changed.proposal = proposal;
    context.catalog.Save(transaction, std::move(changed));
    return {};
  };
  THEMIS_TRY(context.store.Commit({}, propose));
  return before;
}

// Ends a proposal, with these settings in force.
Result<Version> Settle(DatabaseContext& context, const Collection& before,
                       const CollectionSettings& settings) {
  return context.store.Commit({}, [&](Transaction& transaction) -> Status {
    THEMIS_ASSIGN(const CollectionPtr current, context.catalog.Still(before.name, before.family));
    Collection changed = *current;
    changed.settings = settings;
    changed.proposal.reset();
    context.catalog.Save(transaction, std::move(changed));
    return {};
  });
}

Result<Version> Adopt(DatabaseContext& context, const Collection& before,
                      const CollectionSettings& settings, const std::stop_token& stop) {
  if (settings.schema && settings.schema_source != before.settings.schema_source) {
    THEMIS_ASSIGN(const CollectionReader reader, context.catalog.Now().Read(before.name));
    THEMIS_TRY(CheckStoredDocuments(reader, *settings.schema, stop));
  }
  const Compaction& old = before.settings.compaction;
  if (settings.compaction == old) return Settle(context, before, settings);

  const Status changed = SetCompaction(context, before, old, settings.compaction);
  Result<Version> version = changed ? Settle(context, before, settings) : changed.error();
  // If going back fails too, the next start brings the family in line with its definition.
  if (!version) Ignore(SetCompaction(context, before, settings.compaction, old));
  return version;
}

}  // namespace

Result<Version> ChangeSettings(DatabaseContext& context, const std::string& name,
                               const CollectionSettings& settings, const std::stop_token& stop) {
  const auto proposal = std::make_shared<Proposal>(settings);
  const Result<CollectionPtr> before = Propose(context, name, proposal);
  Result<Version> version = before ? Adopt(context, **before, settings, stop) : before.error();
  proposal->withdrawn = !version;
  return version;
}

Status SetCompaction(DatabaseContext& context, const Collection& collection, const Compaction& from,
                     const Compaction& to) {
  THEMIS_TRY(context.store.SetCompaction(collection.family, to));
  const bool leaves_fifo =
      from.style == CompactionStyle::kFifo && to.style != CompactionStyle::kFifo;
  return leaves_fifo ? Recount(context, collection) : Status();
}

}  // namespace themis
