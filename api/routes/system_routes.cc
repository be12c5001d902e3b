#include "api/routes/system_routes.h"

#include <array>
#include <nlohmann/json.hpp>

#include "api/routes/openapi.h"

namespace themis {
namespace {

Response HealthResponse(const Health& health) {
  constexpr std::array kNames = {"ok", "degraded", "damaged", "read_only"};
  return JsonResponse(
      {{"status", kNames.at(static_cast<size_t>(health.status))}, {"tolerates", health.tolerates}});
}

Result<Response> Ready(const SystemState& system) {
  const Status ready = system.Ready();
  if (!ready) return ready.error().As(Code::kUnavailable);
  return Response::Json(R"({"ready":true})");
}

Response Metrics(const SystemState& system) {
  MetricsWriter writer;
  system.CollectMetrics(writer);
  return {.content_type = "text/plain; version=0.0.4; charset=utf-8", .body = writer.Text()};
}

Result<Response> Reload(SystemState& system) {
  const Result<ReloadReport> report = system.Reload();
  if (!report) return report.error().As(Code::kInvalidRequest);
  return JsonResponse({{"changed", report->changed}, {"needs_restart", report->needs_restart}});
}

}  // namespace

void AddSystemRoutes(RouteTable& routes, SystemState& system) {
  routes.Add({.pattern = "/health",
              .summary = "The state of the storage, always with status 200",
              .role = Role::kPublic,
              .run = Run::kInline,
              .nodes = Nodes::kEach,
              .handler = [&](const Request&) { return HealthResponse(system.health()); }});
  routes.Add({.pattern = "/ready",
              .summary = "200 while the server can serve, and otherwise 503",
              .role = Role::kPublic,
              .run = Run::kInline,
              .nodes = Nodes::kEach,
              .handler = [&](const Request&) { return Ready(system); }});
  routes.Add({.pattern = "/metrics",
              .summary = "Metrics in the Prometheus text format",
              .role = Role::kRead,
              .nodes = Nodes::kEach,
              .handler = [&](const Request&) { return Metrics(system); }});
  routes.Add({.pattern = "/api/v1/openapi.json",
              .summary = "This description",
              .role = Role::kRead,
              .scope = Scope::kHandler,
              .handler = [&](const Request&) { return JsonResponse(DescribeRoutes(routes)); }});
  routes.Add({.pattern = "/api/v1/admin/config",
              .summary = "The settings in force, without secrets",
              .nodes = Nodes::kEach,
              .handler = [&](const Request&) { return JsonResponse(system.DescribeSettings()); }});
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/admin/config/reload",
              .summary = "Read the configuration again and say what changed",
              .nodes = Nodes::kEach,
              .handler = [&](const Request&) { return Reload(system); }});
}

}  // namespace themis
