#include "server/storage.h"

#include <algorithm>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "api/routes/blob_routes.h"
#include "core/blob/blob_stats.h"
#include "core/blob/format/label.h"
#include "core/blob/manager.h"
#include "server/options.h"

namespace themis {
namespace {

// A takeover reads all of the WAL, and so does a replica that moves on to newer tables.
constexpr uint64_t kClusterWalBytes = 32 << 20;

using Parts = std::map<std::string, std::string>;

// RocksDB would begin a second, empty database beside the fragments.
Status RefuseTrackedDirectories(const std::vector<TargetSpec>& targets) {
  for (const TargetSpec& spec : targets) {
    const std::filesystem::path directory = spec.target->location();
    if (std::error_code ignored; std::filesystem::exists(directory / kLabelFile, ignored)) {
      return Error(Code::kInvalidRequest,
                   "{} holds tracked blobs; remove enable_blob_tracking: false, or export the data "
                   "and import it into a new directory",
                   directory.string());
    }
  }
  return {};
}

void AddChanges(const Parts& before, const Parts& after, std::vector<std::string>& names) {
  for (const auto& [name, json] : after) {
    const auto old = before.find(name);
    if (old == before.end() || old->second != json) names.push_back(name);
  }
  for (const auto& old : before) {
    if (!after.contains(old.first)) names.push_back(old.first);
  }
}

}  // namespace

Storage::Storage() = default;
Storage::~Storage() = default;

Result<std::unique_ptr<Storage>> Storage::Open(const Settings& settings,
                                               RedundancySettings redundancy, const Seat& seat) {
  THEMIS_ASSIGN(StoreOptions options, StoreOptionsOf(settings));
  if (seat.catalog && options.max_wal_bytes == 0) {
    options.max_wal_bytes = std::min(kClusterWalBytes, options.memory_bytes / 4);
  }
  std::unique_ptr<Storage> storage(new Storage());
  if (redundancy.blob_tracking) {
    BlobOptions blobs;
    blobs.settings = redundancy.blobs;
    blobs.force_degraded = settings.force_degraded;
    blobs.accept_log_loss = settings.accept_log_loss;
    blobs.shared = seat.catalog;
    blobs.follows = seat.follows;
    blobs.io_timeout_ms = redundancy.io_timeout_ms;
    THEMIS_ASSIGN(storage->blobs_, BlobRedundancyManager::Open(std::move(blobs)));
    options.blobs = storage->blobs_.get();
  } else {
    THEMIS_TRY(RefuseTrackedDirectories(redundancy.blobs.targets));
    options.plain_directory = redundancy.blobs.targets.front().target->location();
    std::error_code ignored;  // opening the store says what is wrong
    std::filesystem::create_directories(options.plain_directory, ignored);
  }
  THEMIS_ASSIGN(storage->store_, Store::Open(options));
  storage->redundancy_ = std::move(redundancy);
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
    const bool lagging = blobs_->zone_lag_ms().value_or(0) > survey.settings->geo_lag_ms;
    if (target_away || lagging || stats.count(BlobHealth::kDegraded) > 0)
      health.status = HealthStatus::kDegraded;
    if (stats.count(BlobHealth::kLost) > 0) health.status = HealthStatus::kDamaged;
  }
  if (store_->replication() == nullptr && !store_->Writable())
    health.status = HealthStatus::kReadOnly;
  return health;
}

// With a full disk it still serves reads and deletes.
Status Storage::Ready() const {
  if (store_->replication() != nullptr) {
    return ReachesMostTargets() ? Status() : Error(Code::kUnavailable, "most targets are offline");
  }
  Status writable = store_->Writable();
  return !writable && writable.error().code() == Code::kDiskFull ? Status() : writable;
}

bool Storage::ReachesMostTargets() const {
  if (!blobs_) return true;
  const RosterPtr roster = blobs_->survey().roster;
  return 2 * std::ranges::count_if(roster->entries, &RosterEntry::online) >=
         std::ranges::count_if(roster->entries, std::not_fn(&RosterEntry::leaving));
}

void Storage::CollectMetrics(MetricsWriter& out) const {
  store_->CollectMetrics(out);
  if (blobs_) blobs_->CollectMetrics(out);
}

void Storage::AddRoutes(RouteTable& routes, Jobs& jobs) {
  AddBlobRoutes(routes, blobs_.get(), *store_, jobs);
  AddTargetRoutes(routes, blobs_.get(), *store_, jobs);
}

void Storage::DescribeSettings(Json& settings) const {
  const BlobSettings& blobs = redundancy_.blobs;
  Json& global = settings["global"];
  global["repair_after_seconds"] = static_cast<double>(blobs.repair_after_ms) / 1000;
  global["repair_rate_mb_per_second"] =
      static_cast<double>(blobs.repair_bytes_per_second) / (1 << 20);
  global["scrub_interval_hours"] = static_cast<double>(blobs.scrub_interval_ms) / 3'600'000;
  global["geo_lag_seconds"] = static_cast<double>(blobs.geo_lag_ms) / 1000;
  global["reserve_mb"] = blobs.reserve_bytes >> 20;
  for (const Parts* parts : {&redundancy_.parts, &redundancy_.fixed_parts}) {
    for (const auto& [name, json] : *parts) {
      const size_t dot = name.find('.');
      settings[name.substr(0, dot)][name.substr(dot + 1)] = Json::parse(json);
    }
  }
  settings["data_dirs"] = Json::array();
  for (const TargetSpec& spec : blobs.targets) {
    if (!spec.target->is_bucket()) settings["data_dirs"].push_back(spec.target->location());
  }
  settings["warnings"] = redundancy_.warnings;
}

Status Storage::Reload(RedundancySettings next, ReloadReport& report) {
  if (blobs_) {
    THEMIS_TRY(blobs_->CheckSettings(next.blobs));
  } else if (next.blobs.targets.front().target->location() !=
             redundancy_.blobs.targets.front().target->location()) {
    return Error(Code::kInvalidRequest, "the data directory can change only at a restart");
  }
  AddChanges(redundancy_.parts, next.parts, report.changed);
  AddChanges(redundancy_.fixed_parts, next.fixed_parts, report.needs_restart);
  for (auto& [location, connection] : next.connections) {
    const auto in_use = redundancy_.connections.find(location);
    if (in_use == redundancy_.connections.end() || in_use->second == connection) continue;
    report.needs_restart.push_back(location);
    connection = in_use->second;
  }
  const bool changed = next.parts != redundancy_.parts;
  next.fixed_parts = redundancy_.fixed_parts;
  redundancy_ = std::move(next);
  if (!changed) return {};
  for (const std::string& warning : redundancy_.warnings) LogWarning("{}", warning);
  if (blobs_) blobs_->Reconfigure(redundancy_.blobs);
  return {};
}

}  // namespace themis
