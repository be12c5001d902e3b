#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "api/http/route_table.h"
#include "core/base/version.h"

namespace themis {

// A server with no etcd is the leader of a cluster of one.
struct ClusterReport {
  struct Node {
    std::string id;
    std::string url;
    bool leads = false;
    Version version = 0;  // zero if it serves none
  };

  std::optional<std::string> name;
  Node self;
  std::optional<std::string> leader_url;
  std::optional<int64_t> lag_ms;  // of a replica
  Status trouble;                 // why this node does not serve, or cannot list the others
  std::vector<Node> nodes;
};

// `report` may wait for etcd.
void AddClusterRoutes(RouteTable& routes, std::function<ClusterReport()> report);

}  // namespace themis
