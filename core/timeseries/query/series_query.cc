#include "core/timeseries/query/series_query.h"

#include <array>

#include "core/base/duration.h"
#include "core/base/enum_names.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/timeseries/input/json_points.h"

namespace themis {
namespace {

// In the order of SeriesAggregate.
constexpr std::array<std::string_view, 7> kAggregateNames = {"min",   "max",   "avg", "sum",
                                                             "count", "first", "last"};

Result<std::optional<int64_t>> TimeMember(ValueView body, std::string_view name) {
  const ValueView time = body.Find(name);
  if (!IsGiven(time)) return std::nullopt;
  THEMIS_ASSIGN(const int64_t time_ms, ParseSampleTime(name, time));
  return time_ms;
}

// One value, or an array of those that will do.
Status AddCondition(std::string_view name, ValueView values, std::vector<TagCondition>& out) {
  TagCondition& condition = out.emplace_back(TagCondition{std::string(name)});
  if (!values.is_array()) {
    THEMIS_ASSIGN(condition.values.emplace_back(), ParseTagValue(name, values));
  }
  for (const ValueView value : values.elements()) {
    THEMIS_ASSIGN(condition.values.emplace_back(), ParseTagValue(name, value));
  }
  return {};
}

Status ParseAggregation(ValueView body, SeriesQuery& query) {
  THEMIS_ASSIGN(const auto aggregate, StringMember(body, "aggregate"));
  THEMIS_ASSIGN(const auto step, StringMember(body, "step"));
  const bool grouped = IsGiven(body.Find("group_by"));
  if (!aggregate) {
    if (!step && !grouped) return {};
    return Error(Code::kInvalidRequest, R"('{}' needs an 'aggregate', such as "avg")",
                 step ? "step" : "group_by");
  }
  THEMIS_ASSIGN(query.aggregate,
                ParseEnum<SeriesAggregate>("aggregate", kAggregateNames, *aggregate));
  if (step) {
    const Result<int64_t> step_ms = ParseDurationMs(*step);
    if (!step_ms) return step_ms.error().Within("'step'");
    query.step_ms = *step_ms;
  }
  if (grouped) {
    THEMIS_ASSIGN(query.group_by, StringsMember(body, "group_by"));
  }
  return {};
}

}  // namespace

Result<SeriesQuery> SeriesQuery::Parse(ValueView body) {
  THEMIS_TRY(CheckMembers(body, "a query",
                          {"from", "to", "entity", "tags", "aggregate", "step", "group_by"}));
  SeriesQuery query;
  THEMIS_ASSIGN(query.from_ms, TimeMember(body, "from"));
  THEMIS_ASSIGN(query.to_ms, TimeMember(body, "to"));
  if (query.from_ms && query.to_ms && *query.from_ms > *query.to_ms) {
    return Error(Code::kInvalidRequest, "'from' ({}) is after 'to' ({})",
                 Excerpt(body.Find("from")), Excerpt(body.Find("to")));
  }
  if (const ValueView entity = body.Find("entity"); IsGiven(entity)) {
    THEMIS_TRY(AddCondition(kEntityTag, entity, query.conditions));
  }
  THEMIS_ASSIGN(const ValueView tags, TagsMember(body));
  for (const Field tag : tags.fields()) {
    THEMIS_TRY(AddCondition(tag.name, tag.value, query.conditions));
  }
  THEMIS_TRY(ParseAggregation(body, query));
  return query;
}

}  // namespace themis
