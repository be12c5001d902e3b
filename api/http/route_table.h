// The one table of routes. Routing, access checks, parameter checks, the audit log, request
// metrics and the OpenAPI description all follow from it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "api/http/access.h"
#include "api/http/request.h"
#include "api/http/response.h"
#include "core/base/result.h"

namespace themis {

// What a token that is limited to some collections may do with a route.
enum class Scope : uint8_t {
  kServer,      // nothing
  kCollection,  // use it if the token covers the pattern's {collection}
  kHandler,     // the handler checks or filters by Request::access
};

enum class Body : uint8_t {
  kNone,      // a body other than `{}` is a 400
  kJson,      // read whole into Request::body
  kStreamed,  // of any size, through Request::body_reader; needs a Handler, which may block
};

enum class Run : uint8_t {
  kPool,
  // On the network thread, with Request::may_block false. If the handler returns kWouldBlock it is
  // called again on the pool. A request with a large body goes to the pool at once.
  kInline,
};

// Which nodes of a cluster answer. The others send the client to the leader.
enum class Nodes : uint8_t {
  kByRole,  // any that has the data if Role::kRead will do, and otherwise the leader
  kLeader,
  kEach,  // it is about the node itself, which answers even while it has no data
};

using Handler = std::function<Result<Response>(const Request&)>;
// Either returns an error, which is the reply, or succeeds and sees that the responder is used.
using AsyncHandler = std::function<Status(const Request&, const Responder&)>;

// Its views must be constants.
struct Route {
  Method method = Method::kGet;  // a GET route also answers HEAD
  std::string_view pattern;      // "/api/v1/collections/{collection}/documents/{id}"
  std::string_view summary;      // one line for the OpenAPI description
  Role role = Role::kAdmin;
  Scope scope = Scope::kServer;
  std::vector<std::string_view> parameters;  // any other in the query is a 400
  Body body = Body::kNone;
  Run run = Run::kPool;
  Nodes nodes = Nodes::kByRole;
  // Exactly one of these.
  Handler handler;
  AsyncHandler async_handler;
};

// Filled before the server starts, and then safe to read on any thread.
class RouteTable {
 public:
  void Add(Route route);

  const std::vector<Route>& routes() const { return routes_; }

  // Takes a path's decoded segments and fills `captures` with those for each {name}. A literal
  // segment beats a {name}, which never matches an empty one. Null if nothing matches.
  const Route* Find(Method method, std::span<const std::string_view> path, Fields& captures) const;
  // The methods that some route has for this path, as for an Allow header.
  std::string AllowedMethods(std::span<const std::string_view> path) const;

 private:
  std::vector<Route> routes_;
  std::vector<std::vector<std::string_view>> patterns_;  // the segments of each route
  std::array<std::vector<size_t>, 128> by_shape_;        // by method and number of segments
};

}  // namespace themis
