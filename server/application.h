// The running server: every part, wired together.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <mutex>
#include <optional>

#include "api/http/http_server.h"
#include "api/http/route_table.h"
#include "api/routes/system_routes.h"
#include "core/base/result.h"
#include "server/cluster_node.h"
#include "server/config/folder_watch.h"
#include "server/config/settings.h"
#include "server/config/settings_loader.h"
#include "server/service.h"

namespace themis {

class Application final : public SystemState {
 public:
  // Returns once clients are being served.
  static Result<std::unique_ptr<Application>> Start(SettingsSources sources);
  // Finishes the requests under way, cancels the jobs and closes the store.
  ~Application() override;

  Health health() const override;
  Status Ready() const override;
  void CollectMetrics(MetricsWriter& out) const override;
  Json DescribeSettings() const override;
  Result<ReloadReport> Reload() override;

  // These are for the main thread, a few times a second.
  // Takes the role in the cluster that is due. It fails only if the node has never served, and
  // waiting will not help.
  Status FollowElection();
  bool serves() const { return service_ != nullptr; }
  // Whether hot_reload calls for a reload now.
  bool FilesWereEdited();

 private:
  explicit Application(SettingsSources sources);

  Status Open();
  // Ends every connection, and goes on with this service's routes, or with none for the data.
  Status Switch(std::unique_ptr<Service> service);
  Result<ReloadReport> ReloadLocked();
  ClusterReport DescribeCluster() const;
  Result<HttpPolicy> PolicyFor(const Settings& settings) const;

  const SettingsSources sources_;
  const size_t max_open_files_;
  const int64_t started_ms_ = SystemClock().UnixMs();
  mutable std::mutex settings_mutex_;
  Settings settings_;
  RedundancySettings redundancy_;  // for the next service
  HttpPolicy policy_;
  std::optional<FolderWatch> watch_;
  std::atomic<bool> reload_failed_ = false;
  std::string url_;
  bool has_served_ = false;

  // Each uses those before it. They change only while no request is under way.
  std::unique_ptr<ClusterNode> node_;  // null outside a cluster
  std::unique_ptr<Service> service_;   // null between two roles
  std::unique_ptr<RouteTable> routes_;
  std::unique_ptr<HttpServer> http_;
};

// `themisdb serve`: runs until SIGTERM or SIGINT, and reloads at each SIGHUP or edit.
Status Serve(SettingsSources sources);

}  // namespace themis
