// This process as a node of a cluster: which role it should have, and what it may answer in the
// one that it has.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>

#include "api/http/node_role.h"
#include "api/routes/cluster_routes.h"
#include "core/base/metrics.h"
#include "server/storage.h"

namespace themis {

class EtcdCatalog;
struct ClusterOptions;

// Fails, and names the way out, if etcd cannot be reached.
Result<std::shared_ptr<EtcdCatalog>> JoinCluster(const ClusterOptions& options);

class ClusterNode final : public NodeRole {
 public:
  static Result<std::unique_ptr<ClusterNode>> Join(const Settings& settings, std::string url);
  ClusterNode(std::shared_ptr<EtcdCatalog> catalog, int64_t max_lag_ms);

  // These are for the one thread that changes roles.
  // The seat to take now, if any. Call it while there is no storage.
  std::optional<Seat> NextSeat();
  void NoteFailure(const Seat& seat, const Error& error);
  // Null when it gives up its seat. No request may be under way.
  void SetStorage(Storage* storage);
  // Tells the others how this node is, and gives false once its seat is the wrong one.
  bool KeepsSeat();

  // The rest is thread-safe.
  Status Admit(bool needs_leader) const override;
  Result<std::string> LeaderUrl() const override;
  bool Shows(Version version, const std::function<void()>& wake) const override;
  std::chrono::milliseconds patience() const override {
    return std::chrono::milliseconds(max_lag_ms_);
  }

  // Waits for etcd.
  ClusterReport Report() const;
  // A null node stands for a server with no etcd, which leads itself.
  static void CollectMetrics(const ClusterNode* node, MetricsWriter& out);

 private:
  bool leads() const;
  std::optional<int64_t> lag_ms() const;  // of a replica
  void YieldIfStuck();

  const std::shared_ptr<EtcdCatalog> catalog_;
  const int64_t max_lag_ms_;
  Storage* storage_ = nullptr;
  uint64_t seats_ = 0;
  int64_t next_try_ms_ = 0;
  int64_t writable_at_ms_ = 0;

  mutable std::mutex mutex_;
  Status failure_;  // of the last try to take a seat
};

}  // namespace themis
