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

Result<CollectionPtr> Propose(DatabaseContext& context, const std::string& name,
                              const std::shared_ptr<const Proposal>& proposal) {
  CollectionPtr before;
  const auto propose = [&](Transaction& transaction) -> Status {
    before = context.catalog.Newest(name);
    if (!before) return NoSuchCollection(name);
    THEMIS_TRY(before->CheckFits(proposal->settings));
    Collection changed = *before;
    changed.proposal = proposal;
    context.catalog.Save(transaction, std::move(changed));
    return {};
  };
  THEMIS_TRY(context.store.Commit({}, propose));
  return before;
}

// Ends a proposal, with these settings in force.
Result<Version> Settle(DatabaseContext& context, Provisioner& provisioner, const Collection& before,
                       const CollectionSettings& settings) {
  const auto save = [&](Transaction& transaction, const Collections& fresh) -> Status {
    THEMIS_TRY(context.catalog.Still(before.name, before.family));
    context.catalog.Save(transaction, *fresh.at(before.name));
    return {};
  };
  return provisioner.Commit({{before.name, {.settings = settings, .replaces_settings = true}}}, {},
                            save);
}

Result<Version> Adopt(DatabaseContext& context, Provisioner& provisioner, const Collection& before,
                      const CollectionSettings& settings, const std::stop_token& stop) {
  THEMIS_TRY(CheckStoredDocuments(context.catalog.Now(), before, settings, stop));
  const Compaction& old = before.settings.compaction;
  if (settings.compaction == old) return Settle(context, provisioner, before, settings);

  const Status changed = SetCompaction(context, before, old, settings.compaction);
  Result<Version> version =
      changed ? Settle(context, provisioner, before, settings) : changed.error();
  // If going back fails too, the next start brings the family in line with its definition.
  if (!version) Ignore(SetCompaction(context, before, settings.compaction, old));
  return version;
}

}  // namespace

Status CheckStoredDocuments(const Moment& moment, const Collection& collection,
                            const CollectionSettings& settings, const std::stop_token& stop) {
  if (!settings.schema || settings.schema_source == collection.settings.schema_source) return {};
  THEMIS_ASSIGN(const CollectionReader reader, moment.Read(collection.name));
  DocumentScan scan(reader, {}, stop);
  std::vector<std::string> examples;
  std::vector<Error::Fact> facts;
  while (examples.size() < kMaxExamples) {
    THEMIS_ASSIGN(const StoredDocument* document, scan.Next());
    if (document == nullptr) break;
    const Status status = ValidateContent(*settings.schema, *document);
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

Result<Version> ChangeSettings(DatabaseContext& context, Provisioner& provisioner,
                               const std::string& name, const CollectionSettings& settings,
                               const std::stop_token& stop) {
  const auto proposal = std::make_shared<Proposal>(settings);
  const Result<CollectionPtr> before = Propose(context, name, proposal);
  Result<Version> version =
      before ? Adopt(context, provisioner, **before, settings, stop) : before.error();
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
