#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "core/query/graph/subgraph.h"

namespace themis {

// What a path may not have twice.
enum class Uniqueness : uint8_t { kVertices, kEdges, kNone };

inline constexpr std::array<std::string_view, 3> kUniquenessNames = {"vertices", "edges", "none"};

// The constraints on a path's edges or its vertices that no single one can break.
struct PathDemands {
  std::set<std::string, std::less<>> required;
  std::optional<Filter> any;
  std::optional<Filter> last;
};

struct PathsQuery {
  std::string from;
  std::optional<std::string> to;
  Heading heading = Heading::kOut;
  GraphRules rules;  // hold for both ends too
  PathDemands edges;
  PathDemands vertices;
  Uniqueness unique = Uniqueness::kVertices;
  size_t min_length = 1;  // in edges
  size_t max_length = std::numeric_limits<int32_t>::max();
  double min_weight = 0;
  std::optional<double> max_weight;
  size_t limit = 0;
  uint64_t max_steps = 0;  // how many times it may try an edge
};

struct PathList {
  std::vector<GraphPath> paths;  // by length, then by the ids along them
  bool truncated = false;        // there are more than the limit, or the steps ran out
};

// Fails with kNotFound for an absent end.
Result<PathList> FindPaths(const GraphData& data, const PathsQuery& query);

}  // namespace themis
