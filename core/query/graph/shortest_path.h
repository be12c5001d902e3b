#pragma once

#include <string>

#include "core/query/graph/subgraph.h"

namespace themis {

struct ShortestPathQuery {
  std::string from;  // its edges are followed even if the rules refuse it
  std::string to;
  Heading heading = Heading::kOut;
  GraphRules rules;
};

// One of the paths that cost least. Fails with kNotFound if there is none.
Result<GraphPath> FindShortestPath(const GraphData& data, const ShortestPathQuery& query);

}  // namespace themis
