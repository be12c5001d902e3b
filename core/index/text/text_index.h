#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "core/entity/field_path.h"
#include "core/index/index.h"
#include "core/index/text/analyzer.h"
#include "core/index/text/posting.h"

namespace themis {

// The words of a document's indexed fields.
struct DocumentWords {
  using Map = std::map<std::string, WordPositions, std::less<>>;

  uint64_t length = 0;  // stop words do not count
  Map stems;
  Map spellings;   // the words that no stem of theirs begins with, which prefixes must find
  Map stop_words;  // these are not stored
};

// Has a posting for each stem of each document, and the tallies that BM25 needs. A stem's postings
// of one tier are in the order of DocumentPlace, so the most that they can score only falls.
class TextIndex final : public Index {
 public:
  static Result<IndexPtr> Make(IndexIdentity identity, ValueView definition);
  TextIndex(IndexIdentity identity, Value definition, std::vector<FieldPath> fields,
            std::vector<double> weights, Analyzer analyzer);

  FamilyRole family_role() const override { return FamilyRole::kText; }
  Result<IndexEntries> EntriesOf(const StoredDocument& document) const override;
  bool Reads(std::string_view field) const override;
  bool HoldsEntries(KeyKind kind) const override { return kind == KeyKind::kText; }

  const Analyzer& analyzer() const { return analyzer_; }
  // Fails with kInvalidValue if there are too many.
  Result<DocumentWords> WordsOf(const DocumentView& document) const;
  // Each position counts as much as its field weighs.
  double FrequencyOf(const WordPositions& positions) const;

  // After this comes a DocumentPlace.
  std::string PostingPrefix(std::string_view stem, int tier) const;
  // The postings of all stems and spellings that begin so.
  KeyRange PostingsStartingWith(std::string_view prefix) const;
  // The end of any posting's key. Fails with kCorruption.
  static Result<std::string_view> PlaceInKey(std::string_view key);

  // After this comes a frequency. The tally is of the documents that have the stem so often.
  std::string FrequencyPrefix(std::string_view stem) const;
  // The tallies of the documents that have words, and of their lengths.
  std::string DocumentsKey() const { return TotalKey("documents"); }
  std::string LengthsKey() const { return TotalKey("words"); }

 private:
  std::string WordKey(KeyKind kind, std::string_view word) const;
  std::string TotalKey(std::string_view total) const;

  std::vector<FieldPath> fields_;
  std::vector<double> weights_;  // of each field
  Analyzer analyzer_;
};

}  // namespace themis
