#pragma once

#include <cstddef>
#include <limits>
#include <string>
#include <vector>

#include "core/query/graph/subgraph.h"

namespace themis {

struct TraverseQuery {
  std::vector<std::string> starts;  // their edges are followed even if the rules refuse them
  Heading heading = Heading::kOut;
  size_t min_depth = 1;
  size_t max_depth = std::numeric_limits<size_t>::max();
  size_t limit = 0;
  GraphRules rules;
};

struct Reach {
  struct Entry {
    std::string id;
    size_t depth = 0;
  };

  std::vector<Entry> vertices;  // by depth, then by id
  bool truncated = false;       // there are more than the limit
};

// Each vertex whose least depth is within the bounds. Fails with kNotFound for an absent start.
Result<Reach> Traverse(const GraphData& data, const TraverseQuery& query);

}  // namespace themis
