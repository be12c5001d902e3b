#include "core/query/graph/subgraph.h"

#include <utility>

#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/path_values.h"
#include "core/index/index_set.h"

namespace themis {
namespace {

// About what a search keeps for each vertex that it has met.
constexpr size_t kBytesPerVertex = 32;

FieldTest FieldsOf(const Filter& filter) {
  return [&filter](std::string_view field) { return filter.Reads(field); };
}

}  // namespace

Heading Reversed(Heading heading) {
  if (heading == Heading::kAny) return heading;
  return heading == Heading::kOut ? Heading::kIn : Heading::kOut;
}

Subgraph::Subgraph(const GraphData& data, GraphRules rules)
    : data_(data),
      rules_(std::move(rules)),
      reads_edges_(rules_.weight || !rules_.edge_filter.MatchesEverything() ||
                   !data.edges.indexes->ttl_indexes().empty()),
      source_(OpenEdges(data.edges, data.index, data.cache, data.budget)) {}

Result<Vertex> Subgraph::Require(std::string_view id) {
  const Vertex vertex = NumberOf(id);
  THEMIS_ASSIGN(const bool is_there, VertexMatches(vertex, {}));
  if (is_there) return vertex;
  return Error(Code::kNotFound, "there is no vertex {}: the collection '{}' has no such document",
               Excerpt(id), data_.index.vertices().value_or(""));
}

Status Subgraph::Around(Vertex vertex, Heading heading, Neighborhood& out) {
  THEMIS_TRY(data_.budget.Check());
  out.arcs.clear();
  for (const EdgeSide side : {EdgeSide::kOut, EdgeSide::kIn}) {
    if (heading == (side == EdgeSide::kOut ? Heading::kIn : Heading::kOut)) continue;
    AdjacencyPtr& list = out.lists[static_cast<size_t>(side)];
    THEMIS_ASSIGN(list, source_->EdgesOf(IdOf(vertex), side));
    if (!list) continue;
    // A loop is on both sides of its vertex.
    const bool has_loops_already = heading == Heading::kAny && side == EdgeSide::kIn;
    for (const Adjacency::Group& group : list->groups()) {
      const Vertex neighbor = numbers_.NumberOf(list->VertexOf(group), group.hash);
      if (neighbor == vertex && has_loops_already) continue;
      out.arcs.push_back({neighbor, group.first_edge, group.end_edge, list.get()});
    }
  }
  return Hold(0);
}

Result<bool> Subgraph::Admits(Vertex vertex) {
  Verdict& verdict = VerdictOn(vertex);
  if (verdict == Verdict::kUnknown) {
    THEMIS_ASSIGN(const bool admitted, rules_.forbidden_vertices.contains(IdOf(vertex))
                                           ? false
                                           : VertexMatches(vertex, rules_.vertex_filter));
    verdict = admitted ? Verdict::kAdmitted : Verdict::kRefused;
  }
  return verdict == Verdict::kAdmitted;
}

Result<std::optional<double>> Subgraph::CostOf(std::string_view edge) {
  if (rules_.forbidden_edges.contains(edge)) return std::nullopt;
  if (!reads_edges_) return 1;
  THEMIS_TRY(data_.budget.Check());
  const auto wanted = [this](std::string_view field) {
    return rules_.edge_filter.Reads(field) ||
           (rules_.weight && rules_.weight->field.StartsAt(field));
  };
  THEMIS_ASSIGN(const std::optional<StoredDocument> document,
                data_.edges.Get(edge, buffer_, ReadMode::kNormal, wanted));
  if (!document || !rules_.edge_filter.Matches(*document)) return std::nullopt;
  if (!rules_.weight) return 1;
  THEMIS_ASSIGN(const double weight, WeightOf(*document, *rules_.weight));
  return weight;
}

Result<bool> Subgraph::VertexMatches(Vertex vertex, const Filter& filter) {
  if (data_.vertices == nullptr) {
    return filter.MatchesEverything() || filter.Matches({IdOf(vertex), BaseEntity()});
  }
  THEMIS_TRY(data_.budget.Check());
  THEMIS_ASSIGN(const std::optional<StoredDocument> document,
                data_.vertices->Get(IdOf(vertex), buffer_, ReadMode::kNormal, FieldsOf(filter)));
  return document && filter.Matches(*document);
}

Result<bool> Subgraph::EdgeMatches(std::string_view edge, const Filter& filter) {
  THEMIS_ASSIGN(const std::optional<StoredDocument> document,
                data_.edges.Get(edge, buffer_, ReadMode::kNormal, FieldsOf(filter)));
  return document && filter.Matches(*document);
}

Result<std::optional<EdgeEnds>> Subgraph::EndsOf(std::string_view edge) {
  const auto wanted = [this](std::string_view field) { return data_.index.Reads(field); };
  THEMIS_ASSIGN(const std::optional<StoredDocument> document,
                data_.edges.Get(edge, buffer_, ReadMode::kNormal, wanted));
  if (!document) return std::nullopt;
  return data_.index.EndsOf(*document).value_or(std::nullopt);
}

Status Subgraph::Hold(size_t size_bytes) {
  held_bytes_ += size_bytes;
  return CheckGraphMemory(held_bytes_ + numbers_.memory_bytes() + size() * kBytesPerVertex,
                          data_.budget);
}

Subgraph::Verdict& Subgraph::VerdictOn(Vertex vertex) {
  if (vertex >= verdicts_.size()) verdicts_.resize(size());
  return verdicts_[vertex];
}

Result<double> Subgraph::WeightOf(const DocumentView& edge, const EdgeWeight& weight) {
  std::vector<ValueView> values;
  ReachValues(edge, weight.field, values);
  std::erase_if(values, [](ValueView value) { return !IsGiven(value); });
  if (values.empty()) {
    if (weight.fallback) return *weight.fallback;
    return Error(Code::kInvalidValue,
                 "the edge {} has no weight in the field {}; give 'default_weight', or leave such "
                 "edges out with a filter",
                 Excerpt(edge.id), Excerpt(weight.field.text()));
  }
  const double number = values.size() == 1 && values[0].is_number() ? values[0].AsDouble() : -1;
  if (number >= 0 && number <= kLargestWeight) return number;
  return Error(Code::kInvalidValue,
               "the edge {} has {} in the field {}, but a weight is one number from 0 to {}; "
               "change it, or leave such edges out with a filter",
               Excerpt(edge.id), values.size() == 1 ? Excerpt(values[0]) : "several values",
               Excerpt(weight.field.text()), kLargestWeight);
}

}  // namespace themis
