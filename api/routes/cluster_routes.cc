#include "api/routes/cluster_routes.h"

#include <nlohmann/json.hpp>

#include "api/http/json.h"

namespace themis {
namespace {

const char* RoleOf(const ClusterReport::Node& node) { return node.leads ? "leader" : "replica"; }

Json ClusterJson(const ClusterReport& report) {
  Json nodes = Json::array();
  for (const ClusterReport::Node& node : report.nodes) {
    nodes.push_back({{"id", node.id},
                     {"url", node.url},
                     {"role", RoleOf(node)},
                     {"version", node.version != 0 ? Json(std::to_string(node.version)) : Json()}});
  }
  return {
      {"role", RoleOf(report.self)},
      {"leader_url", report.leader_url ? Json(*report.leader_url) : Json()},
      {"name", report.name ? Json(*report.name) : Json()},
      {"id", report.self.id},
      {"lag_seconds", report.lag_ms ? Json(static_cast<double>(*report.lag_ms) / 1000) : Json()},
      {"problem", report.trouble ? Json() : Json(report.trouble.error().message())},
      {"nodes", std::move(nodes)}};
}

}  // namespace

void AddClusterRoutes(RouteTable& routes, std::function<ClusterReport()> report) {
  routes.Add({.pattern = "/api/v1/admin/cluster",
              .summary = "This node's role, the leader, and the other nodes",
              .nodes = Nodes::kEach,
              .handler = [report = std::move(report)](const Request&) {
                return JsonResponse(ClusterJson(report()));
              }});
}

}  // namespace themis
