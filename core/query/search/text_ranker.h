#pragma once

#include "core/query/search/ranker.h"

namespace themis {

// The Ranker for {"query","match","index"}: by BM25, then shorter documents first, then by id.
Result<Ranking> RankByText(const RankRequest& request, ValueView clause);

}  // namespace themis
