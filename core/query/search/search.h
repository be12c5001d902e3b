// Ranks documents in one or more ways, and fuses the rankings.
#pragma once

#include <span>

#include "core/base/result.h"
#include "core/query/search/ranker.h"

namespace themis {

struct SearchClause {
  Ranker ranker;
  ValueView value;
};

// Gives the best documents, each with its `document`. Several clauses are fused by reciprocal rank,
// and a hit then has the distance of the first that ranked it by one. There is at least one clause.
Result<Ranking> Search(const RankRequest& request, std::span<const SearchClause> clauses);

}  // namespace themis
