#include "server/application.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "core/base/log.h"
#include "core/timeseries/time_series.h"
#include "server/backup_options.h"
#include "server/config/settings_report.h"
#include "server/options.h"
#include "server/process.h"
#include "server/service_manager.h"

namespace themis {
namespace {

ConfigFiles ConfigFilesOf(const Settings& settings, const RedundancySettings& redundancy) {
  return {{redundancy.collections.begin(), redundancy.collections.end()},
          settings.encryption_key_file};
}

}  // namespace

Application::Application(SettingsSources sources)
    : sources_(std::move(sources)), max_open_files_(RaiseOpenFileLimit()) {}

Result<std::unique_ptr<Application>> Application::Start(SettingsSources sources) {
  std::unique_ptr<Application> application(new Application(std::move(sources)));
  THEMIS_TRY(application->Open());
  return application;
}

// Whatever can be wrong with the settings shows before anything is written to a disk.
Status Application::Open() {
  const std::lock_guard lock(settings_mutex_);
  THEMIS_ASSIGN(settings_, LoadSettings(sources_));
  watch_.emplace(settings_.config_dir);
  SetLogLevel(LogLevelOf(settings_));
  THEMIS_ASSIGN(http_, HttpServer::Create(settings_.listen));
  THEMIS_ASSIGN(const HttpPolicy policy, PolicyFor(settings_));
  THEMIS_ASSIGN(RedundancySettings redundancy, LoadRedundancySettings(settings_));
  DatabaseOptions database_options = DatabaseOptionsOf(settings_);
  database_options.files = ConfigFilesOf(settings_, redundancy);
  THEMIS_TRY(ReadKeyFile(database_options.files.key_file));
  THEMIS_ASSIGN(const TimeSeriesOptions series_options, TimeSeriesOptionsOf(settings_));
  THEMIS_TRY(http_->Bind());

  THEMIS_ASSIGN(storage_, Storage::Open(settings_, std::move(redundancy)));
  backups_ = Backups::Start(storage_->store(), BackupOptionsOf(settings_, storage_->blobs()),
                            storage_->redundancy().blobs.policies);
  database_options.blobs = storage_->blobs();
  THEMIS_ASSIGN(database_,
                Database::Open(storage_->store(), jobs_, SystemClock(), database_options));
  time_series_ = std::make_unique<TimeSeries>(storage_->store(), SystemClock(), series_options);
  AddRoutes();

  const size_t threads = settings_.threads > 0 ? settings_.threads : UsableCores();
  THEMIS_TRY(http_->Start(routes_, policy, threads));
  LogInfo("listening on {}://{}", policy.tls ? "https" : "http", http_->address());
  return {};
}

Application::~Application() {
  std::unique_lock lock(settings_mutex_);
  const std::chrono::duration<double> grace(settings_.shutdown_seconds);
  lock.unlock();
  if (http_) http_->Stop(std::chrono::duration_cast<std::chrono::milliseconds>(grace));
  jobs_.Shutdown();
}

Result<HttpPolicy> Application::PolicyFor(const Settings& settings) const {
  if (!http_->is_loopback() && settings.tokens.empty()) {
    return Error(Code::kInvalidRequest,
                 "listening on {} with no token would open the data to the network; set "
                 "THEMISDB_TOKEN or auth.tokens, or listen on 127.0.0.1",
                 settings.listen);
  }
  THEMIS_ASSIGN(HttpPolicy policy, HttpPolicyOf(settings));
  if (!http_->is_loopback() && !policy.tls) {
    LogWarning("tokens and data cross the network in clear; set tls, or use a TLS proxy");
  }
  // Clients must never take the descriptors that the store needs.
  if (policy.max_connections > max_open_files_ / 2) {
    policy.max_connections = max_open_files_ / 2;
    LogWarning("serving at most {} connections, half of the limit on open files (ulimit -n)",
               policy.max_connections);
  }
  return policy;
}

void Application::CollectMetrics(MetricsWriter& out) const {
  out.Gauge("start_time_seconds", "When the server started, in Unix time",
            static_cast<double>(started_ms_) / 1000);
  out.Gauge("config_reload_failed", "1 if the latest reload failed", reload_failed_ ? 1 : 0);
  http_->CollectMetrics(out);
  storage_->CollectMetrics(out);
  backups_->CollectMetrics(out);
  database_->CollectMetrics(out);
  time_series_->CollectMetrics(out);
}

Json Application::DescribeSettings() const {
  const std::lock_guard lock(settings_mutex_);
  Json described = SettingsJson(settings_);
  storage_->DescribeSettings(described);
  return described;
}

bool Application::FilesWereEdited() {
  // A reload under way may take long, and signals must not wait for it.
  const std::unique_lock lock(settings_mutex_, std::try_to_lock);
  return lock &&
         watch_->Edited(SystemClock().SteadyMs(), storage_->redundancy().reload_interval_ms);
}

Result<ReloadReport> Application::Reload() {
  const std::lock_guard lock(settings_mutex_);
  Result<ReloadReport> report = ReloadLocked();
  reload_failed_ = !report;
  if (!report) LogError("the reload failed and changed nothing: {}", report.error().message());
  return report;
}

// Every step that can fail comes before the first change.
Result<ReloadReport> Application::ReloadLocked() {
  THEMIS_ASSIGN(Settings next, LoadSettings(sources_));
  ReloadReport report = KeepFixedSettings(settings_, next);
  THEMIS_ASSIGN(HttpPolicy policy, PolicyFor(next));
  THEMIS_ASSIGN(RedundancySettings redundancy, LoadRedundancySettings(next));
  const ConfigFiles files = ConfigFilesOf(next, redundancy);
  if (const Status fits = database_->CheckFiles(files); !fits)
    return fits.error().As(Code::kInvalidRequest);
  THEMIS_TRY(storage_->Reload(std::move(redundancy), report));
  backups_->SetPolicies(storage_->redundancy().blobs.policies);
  // This fails only if a write or a new index has got in the way since the check.
  if (const Status applied = database_->ApplyFiles(files); !applied) {
    LogError("{}; mend that and reload again", applied.error().message());
  }

  http_->SetPolicy(std::move(policy));
  settings_ = std::move(next);
  SetLogLevel(LogLevelOf(settings_));
  LogInfo("reloaded the configuration; changed: [{}]", fmt::join(report.changed, ", "));
  if (!report.needs_restart.empty()) {
    LogWarning("these settings change only at a restart: {}",
               fmt::join(report.needs_restart, ", "));
  }
  return report;
}

Status Serve(SettingsSources sources) {
  Signals signals;
  THEMIS_ASSIGN(std::unique_ptr<Application> application, Application::Start(std::move(sources)));
  NotifyReady();
  while (true) {
    const Signals::Event event = signals.Wait(std::chrono::milliseconds(200));
    if (event == Signals::Event::kStop) break;
    if (event == Signals::Event::kReload || application->FilesWereEdited()) {
      Ignore(application->Reload());
    }
  }
  NotifyStopping();
  LogInfo("stopping");
  application.reset();
  LogInfo("stopped");
  return {};
}

}  // namespace themis
