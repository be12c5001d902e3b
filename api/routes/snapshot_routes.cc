#include <functional>
#include <string>

#include "api/routes/data_routes.h"
#include "api/routes/parameters.h"
#include "api/routes/replies.h"
#include "core/database/snapshot_registry.h"
#include "core/entity/members.h"

namespace themis {
namespace {

constexpr int64_t kDefaultLifetimeSeconds = 300;
constexpr int64_t kMaxLifetimeSeconds = 3'600;

Result<Response> Create(Database& database, const Request& request) {
  THEMIS_ASSIGN(const Value body, ParseBody(request, database.options()));
  THEMIS_TRY(CheckMembers(body, "a snapshot", {"ttl_seconds"}));
  THEMIS_ASSIGN(const int64_t seconds,
                IntMember(body, "ttl_seconds", kDefaultLifetimeSeconds, 1, kMaxLifetimeSeconds));
  THEMIS_ASSIGN(const SnapshotRegistry::Lease lease, database.snapshots().Create(seconds * 1000));
  return ObjectReply()
      .String("snapshot", lease.id)
      .String("expires_at", FormatTime(lease.expires_ms))
      .String("version", std::to_string(lease.version))
      .Finish(lease.version, 201);
}

Result<Response> Release(Database& database, const Request& request) {
  THEMIS_TRY(database.snapshots().Release(request.Segment("id")));
  return Response::NoContent();
}

}  // namespace

// Any reader may hold a snapshot: it grants nothing, as each read still needs its collection.
void AddSnapshotRoutes(RouteTable& routes, Database& database) {
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/snapshots",
              .summary = "Hold this moment for later reads",
              .role = Role::kRead,
              .scope = Scope::kHandler,
              .body = Body::kJson,
              .nodes = Nodes::kLeader,
              .handler = std::bind_front(Create, std::ref(database))});
  routes.Add({.method = Method::kDelete,
              .pattern = "/api/v1/snapshots/{id}",
              .summary = "Release a snapshot",
              .role = Role::kRead,
              .scope = Scope::kHandler,
              .nodes = Nodes::kLeader,
              .handler = std::bind_front(Release, std::ref(database))});
}

}  // namespace themis
