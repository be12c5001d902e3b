#include "core/query/graph/path_bounds.h"

#include <algorithm>

namespace themis {
namespace {

constexpr size_t kMostSearches = 8;
constexpr size_t kMostVerticesPerSearch = 20'000;

Status Spread(BreadthFirst& search, size_t depth) {
  while (search.depth() < depth && !search.level().empty() &&
         search.reached() < kMostVerticesPerSearch) {
    THEMIS_TRY(search.Advance());
  }
  return {};
}

}  // namespace

PathBounds::PathBounds(Subgraph& graph, Heading heading, std::optional<Vertex> end,
                       std::span<const Vertex> required) {
  const Heading back = Reversed(heading);
  if (end) {
    to_end_.emplace(graph, std::span(&*end, 1), back);
    costs_.emplace(graph, *end, back);
  }
  for (const Vertex& vertex : required.first(std::min(required.size(), kMostSearches))) {
    to_required_.emplace_back(vertex, BreadthFirst(graph, {&vertex, 1}, back));
  }
}

Status PathBounds::CoverLength(size_t length) {
  // The first edge is never in question.
  const size_t depth = std::max<size_t>(length, 1) - 1;
  if (to_end_) THEMIS_TRY(Spread(*to_end_, depth));
  for (auto& [vertex, search] : to_required_) THEMIS_TRY(Spread(search, depth));
  return {};
}

Status PathBounds::CoverCost(double cost) {
  while (costs_ && costs_->next_cost() <= cost && costs_->settled() < kMostVerticesPerSearch) {
    THEMIS_TRY(costs_->Advance());
  }
  return {};
}

size_t PathBounds::EdgesToGo(Vertex vertex, std::span<const uint32_t> visits) const {
  size_t edges = EdgesToEnd(vertex);
  for (const auto& [required, search] : to_required_) {
    if (visits[required] > 0) continue;
    edges = std::max(edges, search.LeastDepthOf(vertex) + EdgesToEnd(required));
  }
  return edges;
}

}  // namespace themis
