// Decides from a request's head alone whether it reaches a route.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "api/http/http_policy.h"
#include "api/http/node_role.h"
#include "api/http/request.h"
#include "api/http/response.h"
#include "api/http/route_table.h"
#include "api/http/target.h"

namespace themis {

struct Admission {
  const Route* route = nullptr;   // may be known even if the request is refused
  std::optional<Response> reply;  // if present, the route is not called
  bool gzipped_body = false;
  std::optional<Version> min_version;  // that the node must show before the route is called
};

// Thread-safe.
class Gate {
 public:
  // `own_host` is the name that the server was told to listen on. `node` is null outside a cluster.
  Gate(const RouteTable& routes, std::string own_host, const NodeRole* node);

  const NodeRole* node() const { return node_; }
  // The reply for an error. For kNotLeader, that is a redirect to the same target there.
  Response Refusal(const Error& error, const Request& request) const;

  // Fills the request's segments, parameters and access, which point into `target` and `policy`.
  Admission Admit(const HttpPolicy& policy, RequestTarget& target, Request& request) const;

 private:
  Status RefuseWebPages(const HttpPolicy& policy, const Request& request) const;
  Status Authenticate(const HttpPolicy& policy, const Route* route, Request& request) const;
  Status CheckNode(const Request& request, Admission& admission) const;
  Response NoRoute(const Request& request, std::span<const std::string_view> path) const;

  const RouteTable& routes_;
  const std::string own_host_;
  const NodeRole* const node_;
  const Access anyone_ = {.name = "anonymous", .role = Role::kPublic};
  const Access local_user_ = {.name = "local", .role = Role::kAdmin};
};

// Lets a browser read the reply, if the policy names the request's origin.
void AddCorsHeaders(const HttpPolicy& policy, const Request& request, Response& response);

}  // namespace themis
