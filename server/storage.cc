#include "server/storage.h"

#include <filesystem>
#include <nlohmann/json.hpp>

#include "api/routes/store_routes.h"
#include "server/options.h"

namespace themis {

Result<std::unique_ptr<Storage>> Storage::Open(const Settings& settings) {
  if (settings.data_dirs.size() > 1 || settings.tolerate > 0) {
    return Error(Code::kInvalidRequest, "this build keeps one copy; give a single --data-dir");
  }
  std::unique_ptr<Storage> storage(new Storage());
  storage->directory_ = settings.data_dirs.empty() ? "data" : settings.data_dirs.front();
  std::error_code ignored;
  std::filesystem::create_directories(storage->directory_, ignored);
  THEMIS_ASSIGN(StoreOptions options, StoreOptionsOf(settings));
  options.plain_directory = storage->directory_;
  THEMIS_ASSIGN(storage->store_, Store::Open(options));
  return storage;
}

Health Storage::health() const {
  return {.status = store_->Writable() ? HealthStatus::kOk : HealthStatus::kReadOnly};
}

Status Storage::Ready() const { return {}; }

void Storage::CollectMetrics(MetricsWriter& out) const { store_->CollectMetrics(out); }

void Storage::AddRoutes(RouteTable& routes, Jobs& jobs) { AddStoreRoutes(routes, *store_, jobs); }

void Storage::DescribeSettings(Json& settings) const {
  settings["data_dirs"] = Json::array({directory_});
}

Status Storage::Reload(ReloadReport& /*report*/) { return {}; }

}  // namespace themis
