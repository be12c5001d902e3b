// What a search asks of each kind of ranking: text, near and vector.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/entity/value_view.h"
#include "core/filter/filter.h"
#include "core/index/index.h"
#include "core/query/budget.h"
#include "core/query/collection_reader.h"
#include "core/query/query.h"

namespace themis {

struct RankRequest {
  const CollectionReader& reader;
  const Filter& filter;
  const std::optional<Projection>& projection;
  size_t limit = 0;  // at least one
  const QueryBudget& budget;
};

struct Ranked {
  std::string id;
  double score = 0;  // higher is better
  std::optional<double> distance;
  // A ranker that has read the document may hand it on, projected, to save a second read.
  std::optional<Hit> document;
};

// Best first, each id once.
using Ranking = std::vector<Ranked>;

// Gives the best `limit` of the documents that the reader sees and the filter matches. `clause` is
// the ranker's member of the request, not yet checked.
using Ranker = std::function<Result<Ranking>(const RankRequest& request, ValueView clause)>;

// The ready index of this `type` that the clause names in `index`, or else the collection's only
// one. Fails with kInvalidRequest, or with kUnavailable while it is built.
Result<IndexPtr> ChooseIndex(const CollectionReader& reader, std::string_view type,
                             ValueView clause);

}  // namespace themis
