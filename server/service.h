// The data and all that serves it. In a cluster, a node opens a new one whenever its role changes.
#pragma once

#include <memory>

#include "api/http/route_table.h"
#include "core/base/jobs.h"
#include "core/database/database.h"
#include "core/store/backup/backups.h"
#include "server/storage.h"

namespace themis {

class TimeSeries;

ConfigFiles ConfigFilesOf(const Settings& settings, const RedundancySettings& redundancy);

// As thread-safe as Storage.
class Service {
 public:
  static Result<std::unique_ptr<Service>> Open(const Settings& settings,
                                               RedundancySettings redundancy, const Seat& seat);
  // Cancels the jobs and closes the store. No route may be in use.
  ~Service();

  Storage& storage() const { return *storage_; }

  void AddRoutes(RouteTable& routes);
  void CollectMetrics(MetricsWriter& out) const;
  // Adds what changed to `report`. Changes nothing if it fails.
  Status Reload(const Settings& settings, RedundancySettings redundancy, ReloadReport& report);

 private:
  explicit Service(size_t memory_bytes);

  const size_t memory_bytes_;

  // Each uses those before it.
  Jobs jobs_{SystemClock()};
  std::unique_ptr<Storage> storage_;
  std::unique_ptr<Backups> backups_;
  std::unique_ptr<Database> database_;
  std::unique_ptr<TimeSeries> time_series_;
};

}  // namespace themis
