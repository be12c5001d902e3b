#include "server/storage.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "api/routes/blob_routes.h"
#include "api/routes/store_routes.h"
#include "core/blob/blob_stats.h"
#include "core/blob/manager.h"
#include "core/blob/target/directory_target.h"
#include "server/options.h"

namespace themis {

Storage::Storage() = default;
Storage::~Storage() = default;

Result<std::unique_ptr<Storage>> Storage::Open(const Settings& settings) {
  THEMIS_ASSIGN(StoreOptions options, StoreOptionsOf(settings));
  BlobOptions blobs;
  blobs.force_degraded = settings.force_degraded;
  blobs.accept_log_loss = settings.accept_log_loss;
  blobs.settings.policies.tolerate = static_cast<int>(settings.tolerate);
  for (const std::string& path :
       settings.data_dirs.empty() ? std::vector<std::string>{"data"} : settings.data_dirs) {
    blobs.settings.targets.push_back({NewDirectoryTarget(path)});
  }
  std::unique_ptr<Storage> storage(new Storage());
  THEMIS_ASSIGN(storage->blobs_, BlobRedundancyManager::Open(std::move(blobs)));
  options.blobs = storage->blobs_.get();
  THEMIS_ASSIGN(storage->store_, Store::Open(options));
  return storage;
}

Health Storage::health() const {
  Health health;
  if (blobs_) {
    const Survey survey = blobs_->survey();
    const BlobStats stats = SumBlobs(survey, [](const BlobRecord&) { return true; });
    const std::vector<RosterEntry>& targets = survey.roster->entries;
    const bool target_away =
        std::any_of(targets.begin(), targets.end(), [](const RosterEntry& target) {
          return !target.online() && target.phase != MemberPhase::kDrained;
        });
    health.tolerates = stats.tolerates.value_or(0);
    if (target_away || stats.count(BlobHealth::kDegraded) > 0)
      health.status = HealthStatus::kDegraded;
    if (stats.count(BlobHealth::kLost) > 0) health.status = HealthStatus::kDamaged;
  }
  if (!store_->Writable()) health.status = HealthStatus::kReadOnly;
  return health;
}

// With a full disk it still serves reads and deletes.
Status Storage::Ready() const {
  Status writable = store_->Writable();
  return !writable && writable.error().code() == Code::kDiskFull ? Status() : writable;
}

void Storage::CollectMetrics(MetricsWriter& out) const {
  store_->CollectMetrics(out);
  if (blobs_) blobs_->CollectMetrics(out);
}

void Storage::AddRoutes(RouteTable& routes, Jobs& jobs) {
  AddStoreRoutes(routes, *store_, jobs);
  AddBlobRoutes(routes, blobs_.get(), *store_, jobs);
  AddTargetRoutes(routes, blobs_.get(), *store_, jobs);
}

void Storage::DescribeSettings(Json& settings) const {
  const Survey survey = blobs_->survey();
  settings["data_dirs"] = Json::array();
  for (const TargetSpec& spec : survey.settings->targets)
    settings["data_dirs"].push_back(spec.target->location());
}

Status Storage::Reload(ReloadReport& /*report*/) { return {}; }

}  // namespace themis
