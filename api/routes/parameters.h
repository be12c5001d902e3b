// Reads what the routes for documents and queries have in common.
#pragma once

#include <optional>
#include <string_view>

#include "api/http/request.h"
#include "core/base/result.h"
#include "core/base/write_concern.h"
#include "core/database/database.h"
#include "core/query/query.h"

namespace themis {

// `?write_concern=`. One that is weaker than AVAILABLE needs the admin role.
Result<std::optional<WriteConcern>> WriteConcernParameter(const Request& request);

// Whether it may weaken a policy or a write concern.
inline bool MayWeaken(const Request& request) { return request.access->role == Role::kAdmin; }

// The request's collection, at `?snapshot=` if that is given.
Result<CollectionReader> ReaderFor(const Database& database, const Request& request);
// The same at the member `snapshot` of a body.
Result<CollectionReader> ReaderFor(const Database& database, const Request& request,
                                   ValueView body);

// A body that is not itself a document, and may hold some. An empty one is `{}`.
Result<Value> ParseBody(const Request& request, const DatabaseOptions& options);

// `?fields=`.
Result<std::optional<Projection>> ProjectionParameter(const Request& request);
// `?limit=` and `?cursor=`.
Result<PageRequest> PageParameters(const Request& request);
// Those, `?where=`, `?sort=` and `?fields=`.
Result<Query> QueryParameters(const Request& request, const DatabaseOptions& options);

}  // namespace themis
