// The input as a catalog record, and as the records of a journal whose checksums are right.
#include "core/blob/catalog/catalog_record.h"
#include "core/blob/catalog/journal.h"
#include "tests/fuzz/fuzzer.h"

namespace themis {
namespace {

void CheckState(const CatalogState& state) {
  THEMIS_CHECK(state.files.size() == state.blobs.size());
  for (const auto& [id, blob] : state.blobs) THEMIS_CHECK(state.FindFile(blob->file) == blob);

  const std::string checkpoint = EncodeCatalogRecord({state.position, state.Checkpoint()});
  const Result<CatalogRecord> again = DecodeCatalogRecord(checkpoint);
  THEMIS_CHECK(again && EncodeCatalogRecord(*again) == checkpoint);
}

}  // namespace

void Fuzz(std::string_view input) {
  if (const Result<CatalogRecord> record = DecodeCatalogRecord(input)) {
    CatalogState state;
    state.Apply(record->change);
    CheckState(state);
  }

  Ignore(ParseJournal(input));
  const FragmentHeader header{.kind = FragmentKind::kJournal};
  std::string journal = EncodeHeader(header);
  AppendFrames(ChecksumSeed(header), journal.size(), input, journal);
  const Result<JournalContents> contents = ParseJournal(journal);
  if (contents && contents->state) CheckState(*contents->state);
}

}  // namespace themis
