// The listener: a network thread for each core, each with its own connections.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "api/http/http_policy.h"
#include "api/http/node_role.h"
#include "api/http/route_table.h"
#include "core/base/metrics.h"
#include "core/base/result.h"

namespace themis {

class HttpServer {
 public:
  // Resolves HOST:PORT and opens nothing yet. Port 0 stands for any free one.
  static Result<std::unique_ptr<HttpServer>> Create(std::string_view address);

  virtual ~HttpServer() = default;

  virtual std::string address() const = 0;
  virtual bool is_loopback() const = 0;

  // Apart from Start(), so that a taken port shows before the slow work of opening a store.
  virtual Status Bind() = 0;
  // Call it after Bind() or Pause(). The table must not change, and it and `node` must last until
  // the next Pause() or Stop(). `node` is null outside a cluster.
  virtual Status Start(const RouteTable& routes, HttpPolicy policy, size_t threads,
                       const NodeRole* node = nullptr) = 0;

  // After Start(), these two are thread-safe. A policy holds from each connection's next request,
  // and its certificate from the next connection.
  virtual void SetPolicy(HttpPolicy policy) = 0;
  virtual void CollectMetrics(MetricsWriter& out) const = 0;

  // Stops accepting and lets requests under way finish. After `grace` it cuts their clients off and
  // triggers Request::stop. When it returns no handler is running. Destruction gives no grace.
  virtual void Stop(std::chrono::milliseconds grace) = 0;
  // The same, but it keeps the port, so that new clients wait for the next Start().
  virtual void Pause(std::chrono::milliseconds grace) = 0;
};

}  // namespace themis
