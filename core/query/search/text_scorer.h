#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "core/base/result.h"
#include "core/index/text/text_index.h"
#include "core/query/search/best_documents.h"
#include "core/query/search/bm25.h"
#include "core/query/search/text_query.h"

namespace themis {

// Scores documents for one query, the same from their postings as from their text. Of two with one
// score the shorter comes first.
struct TextScorer {
  // Nothing if the document does not match.
  std::optional<Standing> Score(uint64_t length, std::span<const Occurrences> found,
                                StopWordsAre stop_words) const;
  Result<std::optional<Standing>> Judge(const DocumentView& document) const;

  const TextIndex& index;
  const TextQuery& query;
  Bm25 bm25;
};

}  // namespace themis
