// Reads the bodies of the graph routes. Every failure is a kInvalidRequest that names the member.
#pragma once

#include "core/base/result.h"
#include "core/entity/value_view.h"
#include "core/filter/filter.h"
#include "core/query/graph/paths.h"
#include "core/query/graph/shortest_path.h"
#include "core/query/graph/traverse.h"

namespace themis {

// Each leaves `index`, `snapshot` and `as_of` to the caller.
class GraphRequestReader {
 public:
  // Both outlive it.
  GraphRequestReader(const GraphIndex& index, const FilterLimits& limits)
      : index_(index), limits_(limits) {}

  Result<TraverseQuery> ReadTraverse(ValueView body) const;
  Result<ShortestPathQuery> ReadShortestPath(ValueView body) const;
  Result<PathsQuery> ReadPaths(ValueView body) const;

 private:
  enum class Of : uint8_t { kEdges, kVertices };

  // An object as for `filter`, or text as for `where`.
  Result<std::optional<Filter>> ReadFilter(ValueView object, std::string_view name, Of of) const;
  Result<GraphRules> ReadRules(ValueView body) const;
  // The same members for edges and for vertices. `every` must hold for each on a path.
  Status ReadConstraints(ValueView constraints, Of of, Filter& every,
                         std::set<std::string, std::less<>>& forbidden, PathDemands& demands) const;
  Result<std::vector<std::string>> ReadIds(ValueView object, std::string_view name) const;

  const GraphIndex& index_;
  const FilterLimits& limits_;
};

}  // namespace themis
