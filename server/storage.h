// Turns the settings into an open Store on its targets.
#pragma once

#include <memory>

#include "api/http/json.h"
#include "api/http/route_table.h"
#include "api/routes/system_routes.h"
#include "core/base/jobs.h"
#include "core/base/metrics.h"
#include "core/base/result.h"
#include "core/store/store.h"
#include "server/config/redundancy_settings.h"
#include "server/config/settings.h"

namespace themis {

class SharedCatalog;

// A node's part in a cluster. With no catalog, it is in none.
struct Seat {
  std::shared_ptr<SharedCatalog> catalog;
  bool follows = false;
};

// Thread-safe, except that DescribeSettings(), Reload() and redundancy() run one at a time. Jobs
// are shut down, and every user of the store is gone, before it is destroyed.
class Storage {
 public:
  static Result<std::unique_ptr<Storage>> Open(const Settings& settings,
                                               RedundancySettings redundancy, const Seat& seat);

  ~Storage();

  Store& store() { return *store_; }
  // Null if blob tracking is off.
  BlobRedundancyManager* blobs() { return blobs_.get(); }

  // These never wait for a disk.
  Health health() const;
  Status Ready() const;
  bool ReachesMostTargets() const;

  void CollectMetrics(MetricsWriter& out) const;
  void AddRoutes(RouteTable& routes, Jobs& jobs);

  // Adds its own settings to the reply of GET /admin/config.
  void DescribeSettings(Json& settings) const;
  // Adds what changed to `report`. Changes nothing if it fails.
  Status Reload(RedundancySettings next, ReloadReport& report);
  const RedundancySettings& redundancy() const { return redundancy_; }

 private:
  Storage();

  RedundancySettings redundancy_;
  std::unique_ptr<BlobRedundancyManager> blobs_;  // null if blob tracking is off
  std::unique_ptr<Store> store_;
};

}  // namespace themis
