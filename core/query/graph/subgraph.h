// The graph as one query sees it: which vertices and edges there are, and what each edge costs.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/filter/filter.h"
#include "core/query/graph/edge_source.h"
#include "core/query/graph/id_numbers.h"

namespace themis {

// Which way edges are followed.
enum class Heading : uint8_t { kOut, kIn, kAny };

inline constexpr std::array<std::string_view, 3> kHeadingNames = {"out", "in", "any"};

Heading Reversed(Heading heading);

// Where a graph is stored. Both readers are of one moment.
struct GraphData {
  const GraphIndex& index;
  const CollectionReader& edges;
  // With it, a vertex is there only while its document is. Without, it is an id with no fields.
  const CollectionReader* vertices;
  AdjacencyCache& cache;
  const QueryBudget& budget;
};

// No sum of weights up to this overflows.
inline constexpr double kLargestWeight = 1e290;

struct EdgeWeight {
  FieldPath field;
  std::optional<double> fallback;  // for an edge where it is absent or null
};

struct GraphRules {
  Filter edge_filter;
  Filter vertex_filter;
  std::set<std::string, std::less<>> forbidden_edges;
  std::set<std::string, std::less<>> forbidden_vertices;
  std::optional<EdgeWeight> weight;  // without it every edge costs 1
};

// A vertex's number within one Subgraph.
using Vertex = uint32_t;

// Edges that join a vertex to one neighbor, whether the rules allow them or not.
struct Arc {
  Vertex neighbor = 0;
  uint32_t first_edge = 0;
  uint32_t end_edge = 0;
  const Adjacency* list = nullptr;
};

struct Neighborhood {
  std::vector<Arc> arcs;  // a neighbor may have several
  std::array<AdjacencyPtr, 2> lists;
};

struct GraphPath {
  std::vector<std::string> vertices;
  std::vector<std::string> edges;
  double cost = 0;
};

// It reads a document only when something depends on it. For one thread at a time.
class Subgraph {
 public:
  // What `data` refers to outlives it.
  Subgraph(const GraphData& data, GraphRules rules);

  // Fails with kNotFound if the collection of vertices has no such document.
  Result<Vertex> Require(std::string_view id);
  Vertex NumberOf(std::string_view id) { return numbers_.NumberOf(id); }
  // Lasts until the next vertex gets a number.
  std::string_view IdOf(Vertex vertex) const { return numbers_.IdOf(vertex); }
  // Above every number given so far.
  size_t size() const { return numbers_.size(); }

  // Replaces `out`. Fails when the query's time or memory is used up.
  Status Around(Vertex vertex, Heading heading, Neighborhood& out);

  // Whether it is there and the rules allow it.
  Result<bool> Admits(Vertex vertex);
  // Admits it whatever the rules say.
  void Exempt(Vertex vertex) { VerdictOn(vertex) = Verdict::kAdmitted; }
  // Nothing unless the edge is there and the rules allow it. Fails with kInvalidValue if its weight
  // is not a number, or is negative.
  Result<std::optional<double>> CostOf(std::string_view edge);

  // False too if it is not there.
  Result<bool> VertexMatches(Vertex vertex, const Filter& filter);
  Result<bool> EdgeMatches(std::string_view edge, const Filter& filter);
  // Nothing if there is no such edge.
  Result<std::optional<EdgeEnds>> EndsOf(std::string_view edge);

  // Counts memory that the caller will hold until the query ends.
  Status Hold(size_t size_bytes);
  const QueryBudget& budget() const { return data_.budget; }

 private:
  enum class Verdict : uint8_t { kUnknown, kAdmitted, kRefused };

  Verdict& VerdictOn(Vertex vertex);
  static Result<double> WeightOf(const DocumentView& edge, const EdgeWeight& weight);

  const GraphData data_;
  const GraphRules rules_;
  const bool reads_edges_;
  std::unique_ptr<EdgeSource> source_;
  IdNumbers numbers_;
  std::vector<Verdict> verdicts_;
  size_t held_bytes_ = 0;
  std::string buffer_;
};

}  // namespace themis
