// The catalog in etcd. Each change is one transaction, conditional on the leader's key.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <thread>

#include "core/blob/catalog/shared_catalog.h"
#include "core/cluster/election.h"
#include "core/cluster/etcd_journal.h"

namespace themis {

class EtcdCatalog final : public SharedCatalog {
 public:
  // Enters the cluster, and reads its catalog if it has one.
  static Result<std::shared_ptr<EtcdCatalog>> Join(const ClusterOptions& options,
                                                   const Clock& clock);
  EtcdCatalog(const ClusterOptions& options, const Clock& clock);

  const ClusterOptions& options() const { return options_; }
  Election& election() { return election_; }

  CatalogStatePtr state() const override;
  Status Commit(const Edit& edit) override;
  Status Settle() override;

  const std::string& name() const override { return options_.name; }
  bool elected() const override { return election_.fence().has_value(); }
  Result<uint64_t> term() const override;
  int64_t current_at_ms() const override { return current_at_ms_; }
  Doorbell& changes() override { return changes_; }
  void Resign(std::string_view reason) override;
  void SetHorizon(ReadHorizon horizon) override;
  Status Refresh() override;
  Status Seed(const CatalogState& state) override;
  Status BeginTerm() override;
  Result<std::optional<ReadHorizon>> HorizonOfOthers() override;

 private:
  struct Office {
    EtcdJournal::Fence fence;
    uint64_t term = 0;
  };

  Result<Office> CurrentOffice() const;
  Error NotLeading() const;
  Status RefreshLocked();
  Status Append(const Office& office, const CatalogChange& change);
  void Publish(CatalogStatePtr state);
  void Run(const std::stop_token& stop);
  Status Tidy(const Office& office);

  const ClusterOptions options_;
  const Clock& clock_;
  Doorbell changes_;
  EtcdClient etcd_;
  EtcdJournal journal_;
  Election election_;

  std::mutex change_mutex_;  // held while the state is read from etcd or added to
  mutable std::mutex mutex_;
  CatalogStatePtr state_ = std::make_shared<CatalogState>();
  Office office_;  // the last one
  std::atomic<int64_t> current_at_ms_ = 0;
  std::atomic<uint64_t> appended_bytes_ = 0;  // since the last checkpoint

  // For the thread alone: the last checkpoint that it wrote.
  Position checkpoint_;
  int64_t checkpoint_revision_ = 0;
  int64_t checkpoint_ms_ = 0;
  std::jthread thread_;
};

}  // namespace themis
