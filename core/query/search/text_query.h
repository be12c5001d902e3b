// A text query, and which documents it matches. Pure functions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/index/text/text_index.h"

namespace themis {

struct QueryTerm {
  enum class Kind : uint8_t { kWord, kPrefix, kStopWord };

  bool operator==(const QueryTerm&) const = default;

  Kind kind = Kind::kWord;
  std::vector<std::string> forms;  // a word's one or two stems, or else the text itself
};

// Terms that must follow one another: a phrase, or just one.
struct QueryClause {
  std::vector<size_t> terms;
  bool excludes = false;
  bool has_stop_words = false;
};

// Where one term is in one document.
struct Occurrences {
  // Adds those of another form of the term. The greater frequency counts.
  void Merge(double other_frequency, const WordPositions& other_positions);
  void Clear() {
    frequency = 0;
    positions.clear();
  }

  double frequency = 0;
  WordPositions positions;
};

// Postings do not tell where stop words are. While they are unknown, a document gets the benefit of
// the doubt.
enum class StopWordsAre : uint8_t { kKnown, kUnknown };

struct TextQuery {
  // Reads words, "phrases", prefixes* and -exclusions. Fails with kInvalidRequest if it is too
  // long.
  static Result<TextQuery> Parse(std::string_view text, bool match_all, const Analyzer& analyzer);

  // Whether every document that matches has this term, and whether it can add to a score.
  bool Requires(size_t term) const;
  bool Scores(size_t term) const;
  bool HasStopWords() const;

  // One for each term.
  std::vector<Occurrences> FindIn(const DocumentWords& words, const TextIndex& index) const;
  // If a document matches, marks the terms of its matching clauses in `scoring`.
  bool Matches(std::span<const Occurrences> found, StopWordsAre stop_words,
               std::vector<bool>& scoring) const;

  std::vector<QueryTerm> terms;  // distinct
  std::vector<QueryClause> clauses;
  bool needs_all = false;  // of the clauses that do not exclude
};

}  // namespace themis
