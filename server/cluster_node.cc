#include "server/cluster_node.h"

#include <algorithm>

#include "core/base/log.h"
#include "core/cluster/etcd_catalog.h"
#include "core/store/replication.h"
#include "server/config/cluster_settings.h"

namespace themis {
namespace {

constexpr int64_t kSeatRetryMs = 300;
// A replica that is further behind leaves the lead to others.
constexpr int64_t kFitLagMs = 1500;

}  // namespace

Result<std::shared_ptr<EtcdCatalog>> JoinCluster(const ClusterOptions& options) {
  Result<std::shared_ptr<EtcdCatalog>> catalog = EtcdCatalog::Join(options, SystemClock());
  if (catalog || catalog.error().code() != Code::kUnavailable) return catalog;
  return Error(Code::kUnavailable,
               "{}; check cluster.etcd_endpoints, or for one server with no etcd, set "
               "blob_metadata_store: embedded",
               catalog.error().message());
}

Result<std::unique_ptr<ClusterNode>> ClusterNode::Join(const Settings& settings, std::string url) {
  THEMIS_ASSIGN(ClusterOptions options, ClusterOptionsOf(settings));
  options.url = std::move(url);
  THEMIS_ASSIGN(std::shared_ptr<EtcdCatalog> catalog, JoinCluster(options));
  return std::make_unique<ClusterNode>(std::move(catalog),
                                       static_cast<int64_t>(settings.max_lag_seconds * 1000));
}

ClusterNode::ClusterNode(std::shared_ptr<EtcdCatalog> catalog, int64_t max_lag_ms)
    : catalog_(std::move(catalog)), max_lag_ms_(max_lag_ms) {}

std::optional<Seat> ClusterNode::NextSeat() {
  // It reads nothing now, so the leader need keep nothing for it.
  const uint64_t sequence = catalog_->state()->position.sequence;
  catalog_->SetHorizon({sequence, sequence});
  if (catalog_->elected()) return Seat{catalog_};
  if (SystemClock().SteadyMs() < next_try_ms_ || !LeaderUrl()) return std::nullopt;
  return Seat{catalog_, /*follows=*/true};
}

void ClusterNode::NoteFailure(const Seat& seat, const Error& error) {
  if (!seat.follows) catalog_->Resign(error.message());
  catalog_->election().SetReluctant(true);
  next_try_ms_ = SystemClock().SteadyMs() + kSeatRetryMs;
  const std::lock_guard lock(mutex_);
  if (failure_ || failure_.error().message() != error.message()) {
    LogWarning("cannot serve as {} yet: {}", seat.follows ? "a replica" : "the leader",
               error.message());
  }
  failure_ = error;
}

void ClusterNode::SetStorage(Storage* storage) {
  storage_ = storage;
  writable_at_ms_ = SystemClock().SteadyMs();
  catalog_->election().Amend([](NodeEntry& entry) { entry.reaches_targets = false; });
  if (storage == nullptr) return;
  ++seats_;
  LogInfo("serving as {} of the cluster '{}'", leads() ? "the leader" : "a replica",
          catalog_->name());
  const std::lock_guard lock(mutex_);
  failure_ = {};
}

bool ClusterNode::KeepsSeat() {
  const Version version = storage_->store().Latest()->version();
  const bool reaches_targets = storage_->ReachesMostTargets();
  catalog_->election().Amend([&](NodeEntry& entry) {
    entry.version = version;
    entry.reaches_targets = reaches_targets;
  });
  const std::optional<int64_t> behind_ms = lag_ms();
  catalog_->election().SetReluctant(!reaches_targets || behind_ms.value_or(0) > kFitLagMs);
  if (behind_ms) {
    // It serves nobody, and would have the leader keep its files for ever.
    const bool stuck = *behind_ms > 2 * max_lag_ms_ && catalog_->election().contact();
    return !stuck && !catalog_->elected();
  }
  YieldIfStuck();
  return catalog_->term().has_value();
}

// A leader that has etcd but not the targets would otherwise keep the others waiting for ever.
void ClusterNode::YieldIfStuck() {
  const int64_t now_ms = SystemClock().SteadyMs();
  const Status writable = storage_->store().Writable();
  if (writable || writable.error().code() != Code::kUnavailable) writable_at_ms_ = now_ms;
  if (now_ms - writable_at_ms_ < catalog_->options().lease_seconds * 1000) return;
  writable_at_ms_ = now_ms;
  Election& election = catalog_->election();
  const std::vector<NodeEntry> nodes = election.Nodes().value_or(std::vector<NodeEntry>());
  const auto does_better = [&](const NodeEntry& node) {
    return node.id != election.id() && node.reaches_targets;
  };
  if (std::ranges::any_of(nodes, does_better)) catalog_->Resign(writable.error().message());
}

bool ClusterNode::leads() const {
  return storage_ != nullptr && storage_->store().replication() == nullptr && catalog_->term();
}

std::optional<int64_t> ClusterNode::lag_ms() const {
  const Replication* replication = storage_ != nullptr ? storage_->store().replication() : nullptr;
  return replication != nullptr ? std::optional(replication->lag_ms()) : std::nullopt;
}

Status ClusterNode::Admit(bool needs_leader) const {
  if (leads()) return {};
  if (const Status contact = catalog_->election().contact(); !contact) {
    return contact.error().Within("this node is out of touch with its cluster");
  }
  const std::optional<int64_t> behind_ms = lag_ms();
  if (!behind_ms) {
    const std::lock_guard lock(mutex_);
    if (!failure_) return failure_.error().Within("this node cannot serve").As(Code::kUnavailable);
    return Error(Code::kUnavailable, "this node is between two roles in its cluster; try again");
  }
  if (needs_leader) return Error(Code::kNotLeader, "this node is a replica");
  if (*behind_ms > max_lag_ms_) {
    return Error(Code::kUnavailable,
                 "this replica is {} s behind (cluster.max_lag_seconds); ask another node",
                 *behind_ms / 1000);
  }
  return {};
}

// A leader with this node's URL is this node, or its dead predecessor.
Result<std::string> ClusterNode::LeaderUrl() const {
  const std::optional<NodeEntry> leader = catalog_->election().leader();
  if (leader && !leader->url.empty() && leader->url != catalog_->options().url) return leader->url;
  return Error(Code::kUnavailable, "the cluster has no leader at present; try again");
}

bool ClusterNode::Shows(Version version, const std::function<void()>& wake) const {
  Store& store = storage_->store();
  if (store.Latest()->version() >= version) return true;
  if (Replication* replication = store.replication()) replication->AwaitCommits(wake);
  return false;
}

ClusterReport ClusterNode::Report() const {
  Election& election = catalog_->election();
  ClusterReport report{.name = catalog_->name(),
                       .self = {election.id(), catalog_->options().url, leads()},
                       .lag_ms = lag_ms(),
                       .trouble = Admit(/*needs_leader=*/false)};
  if (storage_ != nullptr) report.self.version = storage_->store().Latest()->version();
  if (report.self.leads) report.leader_url = report.self.url;
  if (const Result<std::string> url = LeaderUrl()) report.leader_url = *url;

  report.nodes = {report.self};
  if (!election.contact()) return report;
  const Result<std::vector<NodeEntry>> nodes = election.Nodes();
  if (!nodes && report.trouble) report.trouble = nodes.error();
  const std::optional<NodeEntry> leader = election.leader();
  for (const NodeEntry& node : nodes.value_or(std::vector<NodeEntry>())) {
    if (node.id == election.id() || node.url.empty()) continue;  // a command has no URL
    report.nodes.push_back({node.id, node.url, leader && leader->id == node.id, node.version});
  }
  std::ranges::sort(report.nodes, {}, &ClusterReport::Node::url);
  return report;
}

void ClusterNode::CollectMetrics(const ClusterNode* node, MetricsWriter& out) {
  const bool leads = node == nullptr || node->leads();
  const int64_t lag_ms = node != nullptr ? node->lag_ms().value_or(0) : 0;
  out.Gauge("cluster_is_leader", "1 if this node is the leader", leads ? 1 : 0);
  out.Gauge("cluster_has_leader", "1 if this node is in touch with etcd and knows of a leader",
            leads || node->LeaderUrl() ? 1 : 0);
  out.Counter("cluster_roles_total", "Times that this node has taken up a role",
              node != nullptr ? node->seats_ : 1);
  out.Gauge("replica_lag_seconds", "This node has every write that is older than this",
            static_cast<double>(lag_ms) / 1000);
}

}  // namespace themis
