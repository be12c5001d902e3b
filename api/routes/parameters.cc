#include "api/routes/parameters.h"

#include <limits>
#include <utility>

#include "api/http/lists.h"
#include "core/entity/json.h"
#include "core/entity/members.h"

namespace themis {
namespace {

// The levels that a batch, a patch or a filter puts around a document's values.
constexpr size_t kEnvelopeDepth = 8;

Result<CollectionReader> ReaderAt(const Database& database, const Request& request,
                                  std::optional<std::string_view> snapshot) {
  if (snapshot && snapshot->empty()) {
    return Error(Code::kInvalidRequest, "'snapshot' is empty; give an id from POST /snapshots");
  }
  return database.Read(request.collection(), snapshot.value_or(""));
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

Result<CollectionReader> ReaderFor(const Database& database, const Request& request) {
  return ReaderAt(database, request, request.Parameter("snapshot"));
}

Result<CollectionReader> ReaderFor(const Database& database, const Request& request,
                                   ValueView body) {
  THEMIS_ASSIGN(const std::optional<std::string_view> snapshot, StringMember(body, "snapshot"));
  return ReaderAt(database, request, snapshot);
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
    THEMIS_ASSIGN(query.filter, ParseWhere(*where, options.filter));
  }
  if (const std::optional<std::string_view> sort = request.Parameter("sort")) {
    THEMIS_ASSIGN(query.order, SortOrder::Parse(SplitList(*sort)));
  }
  return query;
}

}  // namespace themis
