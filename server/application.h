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
#include "core/base/jobs.h"
#include "core/base/result.h"
#include "core/database/database.h"
#include "core/store/backup/backups.h"
#include "server/config/folder_watch.h"
#include "server/config/settings.h"
#include "server/config/settings_loader.h"
#include "server/storage.h"

namespace themis {

class TimeSeries;

class Application final : public SystemState {
 public:
  // Returns once clients are being served.
  static Result<std::unique_ptr<Application>> Start(SettingsSources sources);
  // Finishes the requests under way, cancels the jobs and closes the store.
  ~Application() override;

  Health health() const override { return storage_->health(); }
  Status Ready() const override { return storage_->Ready(); }
  void CollectMetrics(MetricsWriter& out) const override;
  Json DescribeSettings() const override;
  Result<ReloadReport> Reload() override;

  // Whether hot_reload calls for a reload now. Call it a few times a second.
  bool FilesWereEdited();

 private:
  explicit Application(SettingsSources sources);

  Status Open();
  Result<ReloadReport> ReloadLocked();
  void AddRoutes();
  Result<HttpPolicy> PolicyFor(const Settings& settings) const;

  const SettingsSources sources_;
  const size_t max_open_files_;
  const int64_t started_ms_ = SystemClock().UnixMs();
  mutable std::mutex settings_mutex_;
  Settings settings_;
  std::optional<FolderWatch> watch_;
  std::atomic<bool> reload_failed_ = false;

  // Each uses those before it.
  Jobs jobs_{SystemClock()};
  std::unique_ptr<Storage> storage_;
  std::unique_ptr<Backups> backups_;
  std::unique_ptr<Database> database_;
  std::unique_ptr<TimeSeries> time_series_;
  RouteTable routes_;
  std::unique_ptr<HttpServer> http_;
};

// `themisdb serve`: runs until SIGTERM or SIGINT, and reloads at each SIGHUP or edit.
Status Serve(SettingsSources sources);

}  // namespace themis
