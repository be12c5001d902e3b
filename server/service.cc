#include "server/service.h"

#include "core/base/log.h"
#include "core/timeseries/time_series.h"
#include "server/backup_options.h"
#include "server/options.h"

namespace themis {

ConfigFiles ConfigFilesOf(const Settings& settings, const RedundancySettings& redundancy) {
  return {{redundancy.collections.begin(), redundancy.collections.end()},
          settings.encryption_key_file};
}

Service::Service(size_t memory_bytes) : memory_bytes_(memory_bytes) {}
Service::~Service() { jobs_.Shutdown(); }

Result<std::unique_ptr<Service>> Service::Open(const Settings& settings,
                                               RedundancySettings redundancy, const Seat& seat) {
  DatabaseOptions database_options = DatabaseOptionsOf(settings);
  database_options.files = ConfigFilesOf(settings, redundancy);
  THEMIS_ASSIGN(const TimeSeriesOptions series_options, TimeSeriesOptionsOf(settings));

  std::unique_ptr<Service> service(new Service(settings.memory_mb << 20));
  THEMIS_ASSIGN(service->storage_, Storage::Open(settings, std::move(redundancy), seat));
  Storage& storage = *service->storage_;
  service->backups_ = Backups::Start(storage.store(), BackupOptionsOf(settings, storage.blobs()),
                                     storage.redundancy().blobs.policies);
  database_options.blobs = storage.blobs();
  THEMIS_ASSIGN(service->database_,
                Database::Open(storage.store(), service->jobs_, SystemClock(), database_options));
  service->time_series_ =
      std::make_unique<TimeSeries>(storage.store(), SystemClock(), series_options);
  return service;
}

void Service::CollectMetrics(MetricsWriter& out) const {
  storage_->CollectMetrics(out);
  // A replica's would only say that it has made none.
  if (storage_->store().replication() == nullptr) backups_->CollectMetrics(out);
  database_->CollectMetrics(out);
  time_series_->CollectMetrics(out);
}

Status Service::Reload(const Settings& settings, RedundancySettings redundancy,
                       ReloadReport& report) {
  const ConfigFiles files = ConfigFilesOf(settings, redundancy);
  if (const Status fits = database_->CheckFiles(files); !fits) {
    return fits.error().As(Code::kInvalidRequest);
  }
  THEMIS_TRY(storage_->Reload(std::move(redundancy), report));
  backups_->SetPolicies(storage_->redundancy().blobs.policies);
  // This fails only if a write or a new index has got in the way since the check.
  if (const Status applied = database_->ApplyFiles(files); !applied) {
    LogError("{}; mend that and reload again", applied.error().message());
  }
  return {};
}

}  // namespace themis
