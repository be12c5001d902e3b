#include "api/routes/graph_requests.h"

#include <algorithm>
#include <utility>

#include "api/http/lists.h"
#include "core/base/enum_names.h"
#include "core/entity/json.h"
#include "core/entity/members.h"

namespace themis {
namespace {

// A traversal has no cursor, so its limits are higher than a list's.
constexpr int64_t kDefaultVertices = 10'000;
constexpr int64_t kMostVertices = 1'000'000;
constexpr int64_t kMostDepth = std::numeric_limits<int32_t>::max();
constexpr int64_t kMostMinLength = 100'000;
constexpr int64_t kDefaultSteps = 20'000'000;
constexpr int64_t kMostSteps = 1'000'000'000'000;

Error InMember(const Error& error, std::string_view name) {
  return error.Within(fmt::format("'{}'", name));
}

Result<std::string> VertexMember(ValueView body, std::string_view name) {
  const ValueView member = body.Find(name);
  if (!IsGiven(member)) return Error(Code::kInvalidRequest, "give '{}', the id of a vertex", name);
  Result<std::string> id = IdFromValue(member);
  return id ? id : InMember(id.error(), name);
}

Result<Heading> HeadingMember(ValueView body) {
  THEMIS_ASSIGN(const std::optional<std::string_view> name, StringMember(body, "direction"));
  return ParseEnum<Heading>("direction", kHeadingNames, name.value_or("out"));
}

Result<std::optional<double>> WeightMember(ValueView object, std::string_view name) {
  const ValueView member = object.Find(name);
  if (!IsGiven(member)) return std::nullopt;
  if (member.is_number() && member.AsDouble() >= 0) return member.AsDouble();
  return Error(Code::kInvalidRequest, "'{}' must be a number that is not negative, not {}", name,
               Excerpt(member));
}

Result<std::optional<EdgeWeight>> ReadWeight(ValueView body,
                                             std::optional<std::string_view> usual_field) {
  THEMIS_ASSIGN(std::optional<std::string_view> field, StringMember(body, "weight"));
  THEMIS_ASSIGN(const std::optional<double> fallback, WeightMember(body, "default_weight"));
  if (!field) field = usual_field;
  if (fallback && (!field || *fallback > kLargestWeight)) {
    return Error(Code::kInvalidRequest,
                 "'default_weight' is at most {}, and needs 'weight', the name of a field",
                 kLargestWeight);
  }
  if (!field) return std::nullopt;
  Result<FieldPath> path = ParseStoredPath(*field);
  if (!path) return InMember(path.error(), "weight");
  return EdgeWeight{std::move(*path), fallback};
}

template <typename Number>
Status CheckOrder(std::string_view what, Number least, Number most) {
  if (least <= most) return {};
  return Error(Code::kInvalidRequest, "'min_{0}' is {1}, which is more than 'max_{0}', {2}", what,
               least, most);
}

Status ReadBounds(ValueView constraints, PathsQuery& query) {
  THEMIS_ASSIGN(query.min_length, IntMember(constraints, "min_length", 1, 0, kMostMinLength));
  THEMIS_ASSIGN(query.max_length, IntMember(constraints, "max_length", kMostDepth, 0, kMostDepth));
  THEMIS_TRY(CheckOrder("length", query.min_length, query.max_length));
  THEMIS_ASSIGN(const std::optional<double> min_weight, WeightMember(constraints, "min_weight"));
  query.min_weight = min_weight.value_or(0);
  THEMIS_ASSIGN(query.max_weight, WeightMember(constraints, "max_weight"));
  THEMIS_TRY(CheckOrder("weight", query.min_weight, query.max_weight.value_or(query.min_weight)));

  THEMIS_ASSIGN(const std::optional<std::string_view> unique, StringMember(constraints, "unique"));
  THEMIS_ASSIGN(query.unique,
                ParseEnum<Uniqueness>("unique", kUniquenessNames, unique.value_or("vertices")));
  if (query.unique == Uniqueness::kNone && query.max_length == kMostDepth) {
    return Error(Code::kInvalidRequest,
                 R"(with "unique":"none" a path can go round for ever; give 'max_length')");
  }
  return {};
}

bool ReadsIdAlone(const Filter& filter) {
  if (!filter.path.parts().empty()) return filter.path.is_id();
  return std::ranges::all_of(filter.children, ReadsIdAlone);
}

}  // namespace

Result<TraverseQuery> GraphRequestReader::ReadTraverse(ValueView body) const {
  THEMIS_TRY(CheckMembers(body, "a traversal",
                          {"start", "direction", "min_depth", "max_depth", "edge_filter",
                           "vertex_filter", "limit", "index", "snapshot", "as_of"}));
  TraverseQuery query;
  if (body.Find("start").is_array()) {
    THEMIS_ASSIGN(query.starts, ReadIds(body, "start"));
  } else {
    THEMIS_ASSIGN(query.starts.emplace_back(), VertexMember(body, "start"));
  }
  THEMIS_ASSIGN(query.heading, HeadingMember(body));
  THEMIS_ASSIGN(query.min_depth, IntMember(body, "min_depth", 1, 0, kMostDepth));
  THEMIS_ASSIGN(query.max_depth, IntMember(body, "max_depth", kMostDepth, 0, kMostDepth));
  THEMIS_TRY(CheckOrder("depth", query.min_depth, query.max_depth));
  THEMIS_ASSIGN(query.limit, IntMember(body, "limit", kDefaultVertices, 1, kMostVertices));
  THEMIS_ASSIGN(query.rules, ReadRules(body));
  return query;
}

Result<ShortestPathQuery> GraphRequestReader::ReadShortestPath(ValueView body) const {
  THEMIS_TRY(CheckMembers(body, "a search for the shortest path",
                          {"from", "to", "direction", "weight", "default_weight", "edge_filter",
                           "vertex_filter", "index", "snapshot", "as_of"}));
  ShortestPathQuery query;
  THEMIS_ASSIGN(query.from, VertexMember(body, "from"));
  THEMIS_ASSIGN(query.to, VertexMember(body, "to"));
  THEMIS_ASSIGN(query.heading, HeadingMember(body));
  THEMIS_ASSIGN(query.rules, ReadRules(body));
  THEMIS_ASSIGN(query.rules.weight, ReadWeight(body, std::nullopt));
  return query;
}

Result<PathsQuery> GraphRequestReader::ReadPaths(ValueView body) const {
  THEMIS_TRY(CheckMembers(body, "a search for paths",
                          {"from", "to", "direction", "weight", "default_weight", "constraints",
                           "limit", "max_steps", "index", "snapshot", "as_of"}));
  PathsQuery query;
  THEMIS_ASSIGN(query.from, VertexMember(body, "from"));
  if (IsGiven(body.Find("to"))) {
    THEMIS_ASSIGN(query.to, VertexMember(body, "to"));
  }
  THEMIS_ASSIGN(query.heading, HeadingMember(body));
  THEMIS_ASSIGN(query.limit, IntMember(body, "limit", kDefaultListLimit, 1, kMaxListLimit));
  THEMIS_ASSIGN(query.max_steps, IntMember(body, "max_steps", kDefaultSteps, 1, kMostSteps));

  const ValueView constraints = body.Find("constraints");
  if (IsGiven(constraints)) {
    THEMIS_TRY(
        CheckMembers(constraints, "'constraints'",
                     {"min_length", "max_length", "min_weight", "max_weight", "required_vertices",
                      "forbidden_vertices", "required_edges", "forbidden_edges", "unique",
                      "all_edges", "any_edge", "no_edge", "last_edge", "all_vertices", "any_vertex",
                      "no_vertex", "last_vertex"}));
  }
  THEMIS_TRY(ReadBounds(constraints, query));
  GraphRules& rules = query.rules;
  THEMIS_TRY(ReadConstraints(constraints, Of::kEdges, rules.edge_filter, rules.forbidden_edges,
                             query.edges));
  THEMIS_TRY(ReadConstraints(constraints, Of::kVertices, rules.vertex_filter,
                             rules.forbidden_vertices, query.vertices));
  const bool bounds_weight = query.max_weight || IsGiven(constraints.Find("min_weight"));
  THEMIS_ASSIGN(rules.weight,
                ReadWeight(body, bounds_weight ? std::optional("weight") : std::nullopt));
  return query;
}

Result<std::optional<Filter>> GraphRequestReader::ReadFilter(ValueView object,
                                                             std::string_view name, Of of) const {
  const ValueView member = object.Find(name);
  if (!IsGiven(member)) return std::nullopt;
  Result<Filter> filter =
      member.is_string() ? ParseWhere(member.AsString(), limits_) : ParseFilter(member, limits_);
  if (!filter) return InMember(filter.error(), name);
  if (of == Of::kVertices && !index_.vertices() && !ReadsIdAlone(*filter)) {
    return Error(Code::kInvalidRequest,
                 "'{}' tests fields of vertices, but the index '{}' does not say where they are; "
                 "make it again with 'vertices', the name of their collection",
                 name, index_.name());
  }
  return std::move(*filter);
}

Result<GraphRules> GraphRequestReader::ReadRules(ValueView body) const {
  THEMIS_ASSIGN(std::optional<Filter> edges, ReadFilter(body, "edge_filter", Of::kEdges));
  THEMIS_ASSIGN(std::optional<Filter> vertices, ReadFilter(body, "vertex_filter", Of::kVertices));
  return GraphRules{std::move(edges).value_or(Filter()), std::move(vertices).value_or(Filter())};
}

Status GraphRequestReader::ReadConstraints(ValueView constraints, Of of, Filter& every,
                                           std::set<std::string, std::less<>>& forbidden,
                                           PathDemands& demands) const {
  const std::string one = of == Of::kEdges ? "edge" : "vertex";
  const std::string many = of == Of::kEdges ? "edges" : "vertices";
  THEMIS_ASSIGN(std::optional<Filter> all, ReadFilter(constraints, "all_" + many, of));
  THEMIS_ASSIGN(std::optional<Filter> none, ReadFilter(constraints, "no_" + one, of));
  every = std::move(all).value_or(Filter());
  if (none) every = Filter::And({std::move(every), Filter::Not(std::move(*none))});
  THEMIS_ASSIGN(demands.any, ReadFilter(constraints, "any_" + one, of));
  THEMIS_ASSIGN(demands.last, ReadFilter(constraints, "last_" + one, of));

  THEMIS_ASSIGN(std::vector<std::string> ids, ReadIds(constraints, "required_" + many));
  demands.required.insert(ids.begin(), ids.end());
  THEMIS_ASSIGN(ids, ReadIds(constraints, "forbidden_" + many));
  forbidden.insert(ids.begin(), ids.end());
  return {};
}

Result<std::vector<std::string>> GraphRequestReader::ReadIds(ValueView object,
                                                             std::string_view name) const {
  const ValueView member = object.Find(name);
  if (IsGiven(member) && !member.is_array()) {
    return Error(Code::kInvalidRequest, "'{}' must be an array of ids, not {}", name,
                 Excerpt(member));
  }
  if (member.size() > limits_.max_terms) {
    return Error(Code::kInvalidRequest,
                 "'{}' has more than {} ids; give fewer, or raise limits.filter_terms", name,
                 limits_.max_terms);
  }
  std::vector<std::string> ids;
  for (const ValueView element : member.elements()) {
    Result<std::string> id = IdFromValue(element);
    if (!id) return InMember(id.error(), name);
    ids.push_back(std::move(*id));
  }
  return ids;
}

}  // namespace themis
