// The `cluster` section of server.yaml.
#pragma once

#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/cluster/cluster_options.h"
#include "server/config/settings.h"

namespace themis {

Status CheckClusterName(std::string_view name);
// host:port, with or without a scheme.
Status CheckEndpoint(std::string_view endpoint);
Status CheckNodeUrl(std::string_view url);

// Whether any of them differs from its default.
bool HasClusterSettings(const Settings& settings);
// `address` is the HOST:PORT that the node listens on.
std::string NodeUrlOf(const Settings& settings, std::string_view address);
// Reads the password's file. It leaves the node's URL empty.
Result<ClusterOptions> ClusterOptionsOf(const Settings& settings);

}  // namespace themis
