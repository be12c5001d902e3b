// The server itself: health, readiness, metrics, settings and the OpenAPI description.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "api/http/json.h"
#include "api/http/route_table.h"
#include "core/base/metrics.h"
#include "core/base/result.h"

namespace themis {

enum class HealthStatus : uint8_t { kOk, kDegraded, kDamaged, kReadOnly };

struct Health {
  HealthStatus status = HealthStatus::kOk;
  int tolerates = 0;  // how many more targets can fail with no data lost
};

// The names of the settings that a reload found changed.
struct ReloadReport {
  std::vector<std::string> changed;
  std::vector<std::string> needs_restart;  // these keep their old values until then
};

// Called from several threads at once.
class SystemState {
 public:
  virtual ~SystemState() = default;

  // These two run on network threads, so that they answer under any load. They must not wait.
  virtual Health health() const = 0;
  virtual Status Ready() const = 0;

  virtual void CollectMetrics(MetricsWriter& out) const = 0;
  // Holds no secret.
  virtual Json DescribeSettings() const = 0;
  // Changes nothing if it fails.
  virtual Result<ReloadReport> Reload() = 0;
};

void AddSystemRoutes(RouteTable& routes, SystemState& system);

}  // namespace themis
