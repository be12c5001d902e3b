#include "core/query/graph/paths.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "core/query/graph/path_bounds.h"

namespace themis {
namespace {

constexpr uint64_t kStepsBetweenChecks = 4096;
// A bound on a cost is summed from the other end, and so may be rounded the other way.
constexpr double kRoundingAllowance = 1 + 1e-9;

// What an edge or a vertex does for the demands on its kind.
struct Merits {
  bool required = false;
  bool any = false;
};

// A way out of a vertex that the rules allow.
struct Move {
  Vertex vertex = 0;
  uint32_t edge = 0;
  double cost = 0;
  Merits of_vertex;
  Merits of_edge;
};

// What a path still lacks of one kind.
struct Lack {
  Lack After(Merits merits, bool is_first_visit) const {
    return {required - (merits.required && is_first_visit ? 1 : 0), any && !merits.any};
  }
  // How many more edges or vertices that takes at least.
  size_t least() const { return std::max<size_t>(required, any ? 1 : 0); }

  size_t required = 0;
  bool any = false;
};

// The end of a path, and of each of its beginnings.
struct Tip {
  Move move;
  double cost = 0;
  Lack vertices;
  Lack edges;
  const std::vector<Move>* moves = nullptr;  // once it has been looked up
  size_t next_move = 0;
};

// Depth first, for one length after another. So the shortest paths come first, and it holds only
// the path that it is on.
class PathSearch {
 public:
  PathSearch(const GraphData& data, const PathsQuery& query)
      : query_(query), graph_(data, query.rules) {}

  Result<PathList> Run() {
    THEMIS_ASSIGN(const std::optional<Tip> start, Prepare());
    for (length_ = query_.min_length; start && length_ <= query_.max_length && !list_.truncated;) {
      next_length_ = BreadthFirst::kNever;
      THEMIS_TRY(bounds_->CoverLength(length_));
      THEMIS_TRY(Explore(*start));
      length_ = next_length_;
    }
    return std::move(list_);
  }

 private:
  // Gives the path of no edges, or nothing if it is plain that no path can do.
  Result<std::optional<Tip>> Prepare() {
    THEMIS_ASSIGN(const Vertex from, graph_.Require(query_.from));
    if (query_.to) {
      THEMIS_ASSIGN(end_, graph_.Require(*query_.to));
    }
    THEMIS_ASSIGN(const bool has_edges, CollectRequiredVertices());
    THEMIS_ASSIGN(const bool may_end, end_ ? MayEndAt(*end_) : true);
    if (!has_edges || !may_end) return std::nullopt;
    std::vector<Vertex> needed = required_;
    needed.insert(needed.end(), {from, end_.value_or(from)});
    for (const Vertex vertex : needed) {
      THEMIS_ASSIGN(const bool admitted, graph_.Admits(vertex));
      if (!admitted) return std::nullopt;
    }

    bounds_.emplace(graph_, query_.heading, end_, required_);
    if (query_.max_weight) THEMIS_TRY(bounds_->CoverCost(*query_.max_weight));
    THEMIS_ASSIGN(const Merits merits, MeritsOf(from));
    vertex_visits_.resize(graph_.size());
    return Tip{
        .move = {.vertex = from},
        .vertices = Lack{required_.size(), query_.vertices.any.has_value()}.After(merits, true),
        .edges = {query_.edges.required.size(), query_.edges.any.has_value()}};
  }

  // The ends of a required edge are required too. False if no path can have one of those edges.
  Result<bool> CollectRequiredVertices() {
    for (const std::string& id : query_.vertices.required) required_.push_back(graph_.NumberOf(id));
    for (const std::string& edge : query_.edges.required) {
      THEMIS_ASSIGN(const std::optional<EdgeEnds> ends, graph_.EndsOf(edge));
      if (!ends) return false;
      THEMIS_ASSIGN(const std::optional<double> cost, graph_.CostOf(edge));
      if (!cost) return false;
      required_.insert(required_.end(), {graph_.NumberOf(ends->from), graph_.NumberOf(ends->to)});
    }
    std::ranges::sort(required_);
    required_.erase(std::unique(required_.begin(), required_.end()), required_.end());
    return true;
  }

  Status Explore(const Tip& start) {
    Push(start);
    while (!path_.empty() && !list_.truncated) {
      Tip& tip = path_.back();
      // A path that may not come back to its end cannot go on from there.
      const bool is_over = query_.unique == Uniqueness::kVertices && tip.move.vertex == end_;
      if (path_.size() - 1 == length_) {
        THEMIS_TRY(Offer());
        if (!is_over) next_length_ = length_ + 1;
        Pop();
        continue;
      }
      if (!is_over && tip.moves == nullptr) {
        THEMIS_ASSIGN(tip.moves, MovesFrom(tip.move.vertex));
      }
      if (is_over || tip.next_move == tip.moves->size()) {
        Pop();
        continue;
      }
      if (++steps_ % kStepsBetweenChecks == 0) THEMIS_TRY(graph_.budget().Check());
      list_.truncated = steps_ > query_.max_steps;
      Try(tip, (*tip.moves)[tip.next_move++]);
    }
    return {};
  }

  // Makes the move unless no path of the present length can follow from it.
  void Try(const Tip& tip, const Move& move) {
    const bool is_new_vertex = vertex_visits_[move.vertex] == 0;
    const bool is_new_edge = edge_visits_[move.edge] == 0;
    if (query_.unique == Uniqueness::kVertices && !is_new_vertex) return;
    if (query_.unique == Uniqueness::kEdges && !is_new_edge) return;
    const Tip next = {move, tip.cost + move.cost, tip.vertices.After(move.of_vertex, is_new_vertex),
                      tip.edges.After(move.of_edge, is_new_edge)};
    if (query_.max_weight &&
        (next.cost > *query_.max_weight ||
         next.cost + bounds_->CostToGo(move.vertex) > *query_.max_weight * kRoundingAllowance)) {
      return;
    }
    const size_t least_length =
        path_.size() + std::max({bounds_->EdgesToGo(move.vertex, vertex_visits_),
                                 next.vertices.least(), next.edges.least()});
    if (least_length <= length_) {
      Push(next);
    } else {
      next_length_ = std::min(next_length_, least_length);
    }
  }

  void Push(const Tip& tip) {
    ++vertex_visits_[tip.move.vertex];
    if (!path_.empty()) ++edge_visits_[tip.move.edge];
    path_.push_back(tip);
  }

  void Pop() {
    const Move move = path_.back().move;
    path_.pop_back();
    --vertex_visits_[move.vertex];
    if (!path_.empty()) --edge_visits_[move.edge];
  }

  // Lists the path if it meets the constraints that only a whole path can.
  Status Offer() {
    THEMIS_ASSIGN(const bool qualifies, Qualifies(path_.back()));
    if (!qualifies) return {};
    list_.truncated = list_.paths.size() == query_.limit;
    if (list_.truncated) return {};
    GraphPath& path = list_.paths.emplace_back(GraphPath{.cost = path_.back().cost});
    size_t size_bytes = 2 * path_.size() * sizeof(std::string);
    for (const Tip& tip : path_) {
      size_bytes += path.vertices.emplace_back(graph_.IdOf(tip.move.vertex)).size();
      if (&tip == path_.data()) continue;
      size_bytes += path.edges.emplace_back(edges_.IdOf(tip.move.edge)).size();
    }
    return graph_.Hold(size_bytes);
  }

  Result<bool> Qualifies(const Tip& tip) {
    if (tip.vertices.least() + tip.edges.least() > 0 || tip.cost < query_.min_weight ||
        tip.cost > query_.max_weight.value_or(tip.cost)) {
      return false;
    }
    THEMIS_ASSIGN(const bool may_end, end_ ? tip.move.vertex == *end_ : MayEndAt(tip.move.vertex));
    if (!may_end || !query_.edges.last) return may_end;
    if (path_.size() == 1) return false;
    return Remembered(last_edges_, tip.move.edge, [&] {
      return graph_.EdgeMatches(edges_.IdOf(tip.move.edge), *query_.edges.last);
    });
  }

  Result<bool> MayEndAt(Vertex vertex) {
    if (!query_.vertices.last) return true;
    return Remembered(last_vertices_, vertex,
                      [&] { return graph_.VertexMatches(vertex, *query_.vertices.last); });
  }

  Result<Merits> MeritsOf(Vertex vertex) {
    Merits merits = {.required = std::ranges::binary_search(required_, vertex)};
    if (!query_.vertices.any) return merits;
    const auto matches = [&] { return graph_.VertexMatches(vertex, *query_.vertices.any); };
    THEMIS_ASSIGN(merits.any, Remembered(any_vertices_, vertex, matches));
    return merits;
  }

  // In the order of the ids of their vertices, then of their edges.
  Result<const std::vector<Move>*> MovesFrom(Vertex vertex) {
    const auto [entry, is_new] = moves_.try_emplace(vertex);
    std::vector<Move>& moves = entry->second;
    if (!is_new) return &moves;
    const size_t bytes_before = edges_.memory_bytes();
    Neighborhood around;
    THEMIS_TRY(graph_.Around(vertex, query_.heading, around));
    for (const Arc& arc : around.arcs) THEMIS_TRY(AddMoves(arc, moves));
    std::ranges::sort(moves, {}, [&](const Move& move) {
      return std::pair(graph_.IdOf(move.vertex), edges_.IdOf(move.edge));
    });
    vertex_visits_.resize(graph_.size());
    edge_visits_.resize(edges_.size());
    THEMIS_TRY(graph_.Hold(moves.capacity() * sizeof(Move) + edges_.memory_bytes() - bytes_before));
    return &moves;
  }

  Status AddMoves(const Arc& arc, std::vector<Move>& moves) {
    THEMIS_ASSIGN(const bool admitted, graph_.Admits(arc.neighbor));
    if (!admitted) return {};
    THEMIS_ASSIGN(const Merits of_vertex, MeritsOf(arc.neighbor));
    for (uint32_t position = arc.first_edge; position < arc.end_edge; ++position) {
      const std::string_view edge = arc.list->Edge(position);
      THEMIS_ASSIGN(const std::optional<double> cost, graph_.CostOf(edge));
      if (!cost) continue;
      Merits of_edge = {.required = query_.edges.required.contains(edge)};
      if (query_.edges.any) {
        THEMIS_ASSIGN(of_edge.any, graph_.EdgeMatches(edge, *query_.edges.any));
      }
      moves.push_back({arc.neighbor, edges_.NumberOf(edge), *cost, of_vertex, of_edge});
    }
    return {};
  }

  using Verdicts = std::vector<std::optional<bool>>;  // by number

  template <typename Judge>
  static Result<bool> Remembered(Verdicts& verdicts, uint32_t number, const Judge& judge) {
    if (number >= verdicts.size()) verdicts.resize(number + 1);
    if (!verdicts[number]) {
      THEMIS_ASSIGN(verdicts[number], judge());
    }
    return verdicts[number] == true;
  }

  const PathsQuery& query_;
  Subgraph graph_;
  std::optional<Vertex> end_;
  std::vector<Vertex> required_;  // sorted
  std::optional<PathBounds> bounds_;

  IdNumbers edges_;
  std::unordered_map<Vertex, std::vector<Move>> moves_;
  Verdicts any_vertices_;
  Verdicts last_vertices_;
  Verdicts last_edges_;

  std::vector<Tip> path_;
  std::vector<uint32_t> vertex_visits_;
  std::vector<uint32_t> edge_visits_;
  size_t length_ = 0;
  size_t next_length_ = 0;  // the least that any path which was cut short could have
  uint64_t steps_ = 0;
  PathList list_;
};

}  // namespace

Result<PathList> FindPaths(const GraphData& data, const PathsQuery& query) {
  return PathSearch(data, query).Run();
}

}  // namespace themis
