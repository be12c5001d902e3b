#include "server/application.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "api/routes/console_routes.h"
#include "core/base/log.h"
#include "core/record/keyring.h"
#include "server/config/cluster_settings.h"
#include "server/config/settings_report.h"
#include "server/options.h"
#include "server/process.h"
#include "server/service_manager.h"

namespace themis {
namespace {

// For the requests under way when the node's role ends.
constexpr std::chrono::milliseconds kRoleGrace(500);
constexpr std::chrono::milliseconds kMainLoopPause(100);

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
  THEMIS_ASSIGN(settings_, LoadSettings(sources_));
  LimitHugePages(settings_.memory_mb);
  watch_.emplace(settings_.config_dir);
  SetLogLevel(LogLevelOf(settings_));
  THEMIS_ASSIGN(http_, HttpServer::Create(settings_.listen));
  THEMIS_ASSIGN(policy_, PolicyFor(settings_));
  THEMIS_ASSIGN(redundancy_, LoadRedundancySettings(settings_));
  THEMIS_TRY(ReadKeyFile(settings_.encryption_key_file));
  THEMIS_TRY(StoreOptionsOf(settings_));
  THEMIS_TRY(http_->Bind());
  for (const std::string& warning : redundancy_.warnings) LogWarning("{}", warning);
  url_ = NodeUrlOf(settings_, http_->address());
  const char* scheme = policy_.tls ? "https" : "http";

  if (redundancy_.in_cluster) {
    THEMIS_ASSIGN(node_, ClusterNode::Join(settings_, url_));
    THEMIS_TRY(Switch(nullptr));
    THEMIS_TRY(FollowElection());
  } else {
    THEMIS_ASSIGN(std::unique_ptr<Service> service, Service::Open(settings_, redundancy_, {}));
    THEMIS_TRY(Switch(std::move(service)));
  }
  LogInfo("listening on {}://{}", scheme, http_->address());
  return {};
}

Status Application::Switch(std::unique_ptr<Service> service) {
  auto routes = std::make_unique<RouteTable>();
  AddSystemRoutes(*routes, *this);
  AddClusterRoutes(*routes, [this] { return DescribeCluster(); });
  AddConsoleRoutes(*routes);
  if (service) service->AddRoutes(*routes);

  http_->Pause(kRoleGrace);
  if (service_) redundancy_ = service_->storage().redundancy();
  // The former ones go once the listener has let go of them.
  service_.swap(service);
  routes_.swap(routes);
  has_served_ = has_served_ || service_;
  if (node_) node_->SetStorage(service_ ? &service_->storage() : nullptr);
  const size_t threads = settings_.threads > 0 ? settings_.threads : UsableCores();
  return http_->Start(*routes_, policy_, threads, node_.get());
}

// With no service there is no reload, so the settings stand still.
Status Application::FollowElection() {
  if (!node_ || (service_ && node_->KeepsSeat())) return {};
  if (service_) THEMIS_TRY(Switch(nullptr));
  const std::optional<Seat> seat = node_->NextSeat();
  if (!seat) return {};
  Result<std::unique_ptr<Service>> service = Service::Open(settings_, redundancy_, *seat);
  if (!service) {
    if (!has_served_ && service.error().code() != Code::kUnavailable) return service.error();
    node_->NoteFailure(*seat, service.error());
    return {};
  }
  // The operator's consent covers the start, not a takeover that comes later.
  {
    const std::lock_guard lock(settings_mutex_);
    settings_.force_degraded = settings_.accept_log_loss = false;
  }
  return Switch(std::move(*service));
}

Application::~Application() {
  std::unique_lock lock(settings_mutex_);
  const std::chrono::duration<double> grace(settings_.shutdown_seconds);
  lock.unlock();
  if (http_) http_->Stop(std::chrono::duration_cast<std::chrono::milliseconds>(grace));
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

Health Application::health() const {
  Health health = service_ ? service_->storage().health() : Health();
  if (node_ && !node_->Admit(/*needs_leader=*/false)) health.status = HealthStatus::kReadOnly;
  return health;
}

Status Application::Ready() const {
  if (node_) THEMIS_TRY(node_->Admit(/*needs_leader=*/false));
  return service_->storage().Ready();
}

ClusterReport Application::DescribeCluster() const {
  if (node_) return node_->Report();
  const ClusterReport::Node self{"alone", url_, /*leads=*/true,
                                 service_->storage().store().Latest()->version()};
  return {.self = self, .leader_url = url_, .nodes = {self}};
}

void Application::CollectMetrics(MetricsWriter& out) const {
  out.Gauge("start_time_seconds", "When the server started, in Unix time",
            static_cast<double>(started_ms_) / 1000);
  out.Gauge("config_reload_failed", "1 if the latest reload failed", reload_failed_ ? 1 : 0);
  out.Gauge("read_only", "1 while the health is read_only",
            health().status == HealthStatus::kReadOnly ? 1 : 0);
  http_->CollectMetrics(out);
  ClusterNode::CollectMetrics(node_.get(), out);
  if (service_) service_->CollectMetrics(out);
}

Json Application::DescribeSettings() const {
  const std::lock_guard lock(settings_mutex_);
  Json described = SettingsJson(settings_);
  if (service_) service_->storage().DescribeSettings(described);
  return described;
}

bool Application::FilesWereEdited() {
  // A reload under way may take long, and signals must not wait for it.
  const std::unique_lock lock(settings_mutex_, std::try_to_lock);
  return lock && service_ &&
         watch_->Edited(SystemClock().SteadyMs(),
                        service_->storage().redundancy().reload_interval_ms);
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
  if (!service_) return Error(Code::kUnavailable, "this node is between two roles; try again");
  THEMIS_ASSIGN(Settings next, LoadSettings(sources_));
  if (node_) next.force_degraded = next.accept_log_loss = false;
  ReloadReport report = KeepFixedSettings(settings_, next);
  THEMIS_ASSIGN(HttpPolicy policy, PolicyFor(next));
  THEMIS_ASSIGN(RedundancySettings redundancy, LoadRedundancySettings(next));
  if (redundancy.in_cluster != (node_ != nullptr)) {
    return Error(Code::kInvalidRequest, "global.blob_metadata_store can change only at a restart");
  }
  THEMIS_TRY(service_->Reload(next, std::move(redundancy), report));

  policy_ = std::move(policy);
  http_->SetPolicy(policy_);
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
  for (bool wants_reload = false;;) {
    const Signals::Event event = signals.Wait(kMainLoopPause);
    if (event == Signals::Event::kStop) break;
    THEMIS_TRY(application->FollowElection());
    wants_reload =
        wants_reload || event == Signals::Event::kReload || application->FilesWereEdited();
    if (application->serves() && std::exchange(wants_reload, false)) Ignore(application->Reload());
  }
  NotifyStopping();
  LogInfo("stopping");
  application.reset();
  LogInfo("stopped");
  return {};
}

}  // namespace themis
