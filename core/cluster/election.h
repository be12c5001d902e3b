// One node's place in a cluster: its lease, its entry in the list of nodes, and its bids to lead.
//
// The leader is whoever has the key "leader" under its lease. That key's create revision is the
// fence: a transaction that is conditional on it cannot succeed once the key has gone. A node
// counts its lease from before it asked for the renewal and ends it early, so it stops before etcd
// would.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>

#include "core/base/clock.h"
#include "core/blob/target/doorbell.h"
#include "core/cluster/etcd_client.h"

namespace themis {

struct NodeEntry {
  std::string id;  // new at each start
  std::string url;
  uint64_t version = 0;  // the latest that it serves
  // The oldest sequence numbers of the catalog whose tables, and whose logs, it may still read.
  uint64_t tables_since = 0;
  uint64_t logs_since = 0;
  bool reaches_targets = false;

  bool operator==(const NodeEntry&) const = default;
};

// Thread-safe. Only Start(), Nodes() and the destructor wait for etcd.
class Election {
 public:
  // `changes` rings when this node gains or loses the lead.
  Election(const ClusterOptions& options, EtcdClient& etcd, const Clock& clock, Doorbell& changes);
  // Gives up the lease, so that another node need not wait for it to end.
  ~Election();

  // Registers the node and bids once. From then on a thread does both as needed.
  Status Start();

  const std::string& id() const { return id_; }
  // The condition that holds for as long as this node's present spell as the leader, if it leads.
  std::optional<EtcdTransaction::Condition> fence() const;
  // Whoever led at the last look, if the node is in touch with etcd and anyone did.
  std::optional<NodeEntry> leader() const;
  // Why the node has no lease, if it has none.
  Status contact() const;

  // Ends this node's spell as the leader at once, if that is still the one of `fence`. It does not
  // bid again for a while, so that another node gets the chance.
  void Resign(const EtcdTransaction::Condition& fence, std::string_view reason);

  // A reluctant node bids only once nobody else has for a while.
  void SetReluctant(bool reluctant) { reluctant_ = reluctant; }

  // Changes the node's entry. etcd hears of it within about a second.
  void Amend(const std::function<void(NodeEntry&)>& change);
  Result<std::vector<NodeEntry>> Nodes();

 private:
  Status Step();
  Status KeepLease();
  Status Register(int64_t lease);
  Status Bid(int64_t lease);
  bool HasLeaseLocked() const;
  void AbandonLeaseLocked(std::string_view reason);

  const std::string prefix_;
  const std::string id_;
  const int64_t lease_ms_;
  const bool may_lead_;
  EtcdClient& etcd_;
  const Clock& clock_;
  Doorbell& changes_;
  std::atomic<bool> reluctant_ = false;

  mutable std::mutex mutex_;
  int64_t lease_ = 0;
  int64_t abandoned_ = 0;   // a lease that has yet to be revoked
  int64_t renewed_ms_ = 0;  // when the last renewal that succeeded was sent
  int64_t led_since_revision_ = 0;
  int64_t bids_from_ms_ = 0;
  std::optional<NodeEntry> leader_;
  NodeEntry entry_;
  Status trouble_;

  // For the thread alone.
  std::optional<NodeEntry> registered_;
  int64_t registered_ms_ = 0;
  int64_t looked_ms_ = 0;
  int64_t taken_ms_ = 0;  // when the lead was last seen to be taken
  std::jthread thread_;
};

}  // namespace themis
