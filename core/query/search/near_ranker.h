#pragma once

#include "core/query/search/ranker.h"

namespace themis {

// The Ranker for {"point","max_distance_m","index"}: nearest first, and by id among equals. A
// document with several points is as near as its nearest. The score is 1 / (1 + metres).
Result<Ranking> RankByNearness(const RankRequest& request, ValueView clause);

}  // namespace themis
