#include "core/query/search/text_scorer.h"

#include <vector>

namespace themis {

std::optional<Standing> TextScorer::Score(uint64_t length, std::span<const Occurrences> found,
                                          StopWordsAre stop_words) const {
  std::vector<bool> scoring;
  if (!query.Matches(found, stop_words, scoring)) return std::nullopt;
  Standing standing = {.tie = length};
  for (size_t term = 0; term < found.size(); ++term) {
    if (scoring[term]) standing.merit += bm25.Score(term, found[term].frequency, length);
  }
  return standing;
}

Result<std::optional<Standing>> TextScorer::Judge(const DocumentView& document) const {
  THEMIS_ASSIGN(const DocumentWords words, index.WordsOf(document));
  return Score(words.length, query.FindIn(words, index), StopWordsAre::kKnown);
}

}  // namespace themis
