#include "api/routes/parameters.h"

#include <limits>
#include <utility>

#include "api/http/lists.h"
#include "api/routes/preconditions.h"
#include "core/base/clock.h"
#include "core/entity/json.h"
#include "core/entity/members.h"

namespace themis {
namespace {

// The levels that a batch, a patch or a filter puts around a document's values.
constexpr size_t kEnvelopeDepth = 8;

// The year 2000. Unix seconds, milliseconds and microseconds are all below it.
constexpr Version kLeastVersion = FirstVersionAt(946'684'800'000);
constexpr Version kGreatestVersion = std::numeric_limits<int64_t>::max();

Result<std::optional<Version>> AsOf(const Request& request, ValueView body) {
  ValueView given = body.Find("as_of");
  if (!IsGiven(given)) {
    const std::optional<std::string_view> parameter = request.Parameter("as_of");
    if (!parameter) return std::nullopt;
    given = ValueView::String(*parameter);
  }
  if (std::optional<Version> version =
          ParseMoment(given.is_string() ? given.AsString() : ToJson(given)))
    return version;
  return Error(Code::kInvalidRequest,
               "'as_of' must be a version, as in _version or X-ThemisDB-Version, or an RFC 3339 "
               "time such as 2030-01-31T12:00:00Z, not {}",
               Excerpt(given));
}

}  // namespace

Result<std::optional<WriteConcern>> WriteConcernParameter(const Request& request) {
  const std::optional<std::string_view> name = request.Parameter("write_concern");
  if (!name) return std::nullopt;
  THEMIS_ASSIGN(const WriteConcern concern, ParseWriteConcern(*name));
  if (concern >= WriteConcern::kAvailable) return concern;
  const Status allowed = request.access->RequireRole(Role::kAdmin);
  if (!allowed) return allowed.error().Within("weakening the write concern");
  return concern;
}

Result<bool> FlagOf(const Request& request, ValueView body, std::string_view name) {
  THEMIS_ASSIGN(const bool parameter, request.BoolParameter(name, false));
  return BoolMember(body, name, parameter);
}

Result<Action> DeletionOf(const Request& request, ValueView body) {
  THEMIS_ASSIGN(const bool soft, FlagOf(request, body, "soft"));
  THEMIS_ASSIGN(const bool purge, FlagOf(request, body, "purge"));
  if (soft && purge) {
    return Error(Code::kInvalidRequest,
                 "'soft' keeps a document and 'purge' erases it; give only one of them");
  }
  if (soft) return Action::kSoftDelete;
  return purge ? Action::kPurge : Action::kDelete;
}

std::optional<Version> ParseMoment(std::string_view text) {
  if (const std::optional<Version> version = ParseVersion(text)) {
    return *version < kLeastVersion ? std::nullopt
                                    : std::optional(std::min(*version, kGreatestVersion));
  }
  // In a query string, the plus of an offset arrives as a space.
  constexpr size_t kOffsetBytes = std::string_view("+01:00").size();
  std::string time(text);
  if (time.size() > 2 * kOffsetBytes && time[time.size() - kOffsetBytes] == ' ')
    time[time.size() - kOffsetBytes] = '+';
  const std::optional<int64_t> unix_ms = ParseTime(time);
  if (!unix_ms) return std::nullopt;
  return FirstVersionAt(std::clamp<int64_t>(*unix_ms, 0, UnixMsOf(kGreatestVersion)) + 1) - 1;
}

Result<Viewpoint> ViewpointFor(const Database& database, const Request& request, ValueView body) {
  THEMIS_ASSIGN(std::optional<std::string_view> snapshot, StringMember(body, "snapshot"));
  if (!snapshot) snapshot = request.Parameter("snapshot");
  if (snapshot && snapshot->empty()) {
    return Error(Code::kInvalidRequest, "'snapshot' is empty; give an id from POST /snapshots");
  }
  Viewpoint viewpoint;
  THEMIS_ASSIGN(viewpoint.scope.as_of, AsOf(request, body));
  THEMIS_ASSIGN(viewpoint.scope.include_deleted, FlagOf(request, body, "include_deleted"));
  THEMIS_ASSIGN(viewpoint.moment, database.At(snapshot.value_or("")));
  return viewpoint;
}

Result<CollectionReader> ReaderFor(const Database& database, const Request& request,
                                   ValueView body) {
  THEMIS_ASSIGN(const Viewpoint viewpoint, ViewpointFor(database, request, body));
  return viewpoint.Serve(request.collection());
}

FilterLimits FilterLimitsFor(const Request& request, const DatabaseOptions& options) {
  FilterLimits limits = options.filter;
  limits.allows_slow = request.may_block;
  return limits;
}

Result<Value> ParseBody(const Request& request, const DatabaseOptions& options) {
  // The server has already held the body to its limit.
  return ParseJson(request.body.empty() ? "{}" : request.body,
                   {.max_bytes = std::numeric_limits<uint32_t>::max(),
                    .max_depth = options.document.max_depth + kEnvelopeDepth});
}

Result<std::optional<Projection>> ProjectionParameter(const Request& request) {
  const std::optional<std::string_view> fields = request.Parameter("fields");
  if (!fields) return std::nullopt;
  Result<Projection> projection = Projection::Parse(SplitList(*fields));
  if (!projection) return projection.error().Within("the parameter 'fields'");
  return std::move(*projection);
}

Result<PageRequest> PageParameters(const Request& request) {
  THEMIS_ASSIGN(const size_t limit, ListLimit(request));
  return PageRequest{limit, std::string(request.Parameter("cursor").value_or(""))};
}

Result<Query> QueryParameters(const Request& request, const DatabaseOptions& options) {
  Query query;
  THEMIS_ASSIGN(query.page, PageParameters(request));
  THEMIS_ASSIGN(query.projection, ProjectionParameter(request));
  if (const std::optional<std::string_view> where = request.Parameter("where")) {
    THEMIS_ASSIGN(query.filter, ParseWhere(*where, FilterLimitsFor(request, options)));
  }
  if (const std::optional<std::string_view> sort = request.Parameter("sort")) {
    THEMIS_ASSIGN(query.order, SortOrder::Parse(SplitList(*sort)));
  }
  return query;
}

}  // namespace themis
