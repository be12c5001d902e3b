#include "core/query/index_report.h"

#include <memory>
#include <string>
#include <vector>

#include "core/entity/value_builder.h"
#include "core/index/collection_state.h"
#include "core/query/key_walk.h"
#include "core/query/view_reader.h"

namespace themis {
namespace {

constexpr uint64_t kDocumentsBetweenReports = 1024;

Status CheckNotStopped(const Progress& progress) {
  if (!progress.stop.stop_requested()) return {};
  return Error(Code::kCancelled, "the verification was stopped");
}

// Gives the number of the document's entries that are there.
Result<uint64_t> LookUpEntries(const CollectionReader& reader, const Index& index,
                               const StoredDocument& document, Verification& verification) {
  THEMIS_ASSIGN(const IndexEntries entries, index.EntriesOf(document));
  uint64_t present = 0;
  std::string value;
  for (const IndexEntry& entry : entries.entries) {
    if (entry.role == EntryRole::kTally) continue;
    THEMIS_ASSIGN(const bool found, reader.snapshot->Get(index.family(), entry.key, value));
    const bool right =
        found && value == (entry.role == EntryRole::kClaim ? document.id : entry.value);
    ++(right ? present : verification.missing);
  }
  return present;
}

}  // namespace

Result<Value> DescribeIndex(const CollectionReader& reader, IndexClass index_class,
                            std::string_view name, const QueryBudget& budget) {
  THEMIS_ASSIGN(const IndexSlot* slot, reader.indexes->Require(index_class, name));
  const Index& index = *slot->index;
  THEMIS_ASSIGN(const CollectionState state,
                CollectionState::Load(*reader.snapshot, reader.family));
  uint64_t size_bytes = 0;
  for (const KeyRange& range : index.Ranges()) {
    size_bytes += reader.snapshot->ApproximateSize(index.family(), range);
  }

  ValueBuilder report;
  report.BeginObject().Key("name").String(name);
  for (const Field field : index.definition().view().fields()) {
    report.Key(field.name).Add(field.value);
  }
  report.Key("state").String(slot->ready ? "ready" : "building");
  if (reader.indexes->Newest(index_class, name) != slot) report.Key("rebuilding").Bool(true);
  if (const auto* view = dynamic_cast<const ViewIndex*>(&index); view != nullptr && slot->ready) {
    THEMIS_ASSIGN(const uint64_t count, CountMembers(reader, *view, budget));
    report.Key("count").Uint(count);
  }
  report.Key("entries").Uint(state.OfIndex(index.id()).entries).Key("size_bytes").Uint(size_bytes);
  return report.End().Finish();
}

Result<Verification> VerifyIndex(const CollectionReader& reader, const Index& index,
                                 const Progress& progress) {
  THEMIS_ASSIGN(const CollectionState state,
                CollectionState::Load(*reader.snapshot, reader.family));
  Verification verification;
  const FieldTest indexed = [&](std::string_view field) { return index.Reads(field); };
  BaseEntity scratch;
  uint64_t present = 0;
  // Expired documents keep their entries until they are swept, so they count here.
  RangeWalk documents(reader, {AllDocuments()});
  while (true) {
    THEMIS_TRY(CheckNotStopped(progress));
    THEMIS_ASSIGN(const bool found, documents.Next());
    if (!found) break;
    THEMIS_ASSIGN(const StoredDocument document,
                  reader.Open(KeySchema::IdOfEntityKey(documents.key()), documents.value(), indexed,
                              scratch));
    THEMIS_ASSIGN(const uint64_t there, LookUpEntries(reader, index, document, verification));
    present += there;
    if (++verification.documents % kDocumentsBetweenReports != 0) continue;
    progress.report(static_cast<double>(verification.documents) /
                    static_cast<double>(state.documents + 1));
  }

  uint64_t stored = 0;
  for (const KeyRange& range : index.Ranges()) {
    if (!index.HoldsEntries(static_cast<KeyKind>(range.begin.front()))) continue;
    for (RangeWalk keys(reader, {range}, Direction::kAscending, index.family());; ++stored) {
      THEMIS_TRY(CheckNotStopped(progress));
      THEMIS_ASSIGN(const bool found, keys.Next());
      if (!found) break;
    }
  }
  verification.extra = stored - present;
  return verification;
}

}  // namespace themis
