// Reads what the routes for documents and queries have in common.
#pragma once

#include <optional>
#include <string_view>

#include "api/http/request.h"
#include "core/base/result.h"
#include "core/base/write_concern.h"
#include "core/database/catalog.h"
#include "core/database/database.h"
#include "core/query/query.h"

namespace themis {

// `?write_concern=`. One that is weaker than AVAILABLE needs the admin role.
Result<std::optional<WriteConcern>> WriteConcernParameter(const Request& request);

// Whether it may weaken a policy or a write concern.
inline bool MayWeaken(const Request& request) { return request.access->role == Role::kAdmin; }

// A flag among the members of a body, or else the parameters. False if it is in neither.
Result<bool> FlagOf(const Request& request, ValueView body, std::string_view name);
// What the flags `soft` and `purge` make of a delete.
Result<Action> DeletionOf(const Request& request, ValueView body = {});

// A version, or the last one that an RFC 3339 time could have. Nothing for other text, and for a
// number that is too small to be a version.
std::optional<Version> ParseMoment(std::string_view text);

// What a read sees, in every collection.
struct Viewpoint {
  Result<CollectionReader> Serve(std::string_view collection) const {
    return moment.Serve(collection, scope);
  }

  Moment moment;
  ReadScope scope;
};

// From `snapshot`, `as_of` and `include_deleted`, each a member of the body or else a parameter.
// The route decides which of them it allows.
Result<Viewpoint> ViewpointFor(const Database& database, const Request& request,
                               ValueView body = {});
// The request's collection from there.
Result<CollectionReader> ReaderFor(const Database& database, const Request& request,
                                   ValueView body = {});

// On a network thread, nothing slow is allowed.
FilterLimits FilterLimitsFor(const Request& request, const DatabaseOptions& options);

// A body that is not itself a document, and may hold some. An empty one is `{}`.
Result<Value> ParseBody(const Request& request, const DatabaseOptions& options);

// `?fields=`.
Result<std::optional<Projection>> ProjectionParameter(const Request& request);
// `?limit=` and `?cursor=`.
Result<PageRequest> PageParameters(const Request& request);
// Those, `?where=`, `?sort=` and `?fields=`.
Result<Query> QueryParameters(const Request& request, const DatabaseOptions& options);

}  // namespace themis
