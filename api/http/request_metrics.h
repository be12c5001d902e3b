#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include "api/http/route_table.h"
#include "api/http/status_codes.h"
#include "core/base/metrics.h"

namespace themis {

// Counts and times requests by route and status, without locks. Thread-safe.
class RequestMetrics {
 public:
  explicit RequestMetrics(const RouteTable& routes)
      : routes_(routes.routes()), rows_(routes_.size() + 1) {}

  // `route` is null for a request that matched none.
  void Record(const Route* route, int status, double seconds);
  void Collect(MetricsWriter& out) const;

 private:
  struct Cell {
    std::atomic<uint64_t> count = 0;
    DurationHistogram duration;
  };

  const std::vector<Route>& routes_;
  std::vector<std::array<Cell, kHttpStatuses.size()>> rows_;
};

}  // namespace themis
