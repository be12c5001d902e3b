#include "core/cluster/etcd_catalog.h"

#include "core/base/log.h"
#include "core/base/thread_pool.h"

namespace themis {
namespace {

// A replica looks this often, so it bounds the lag from below.
constexpr std::chrono::milliseconds kPollPause(40);
constexpr std::chrono::milliseconds kRetryPause(50);

// What etcd holds of a cluster is about two checkpoints and the changes since the older, and as
// much again in history.
constexpr uint64_t kCheckpointAfterBytes = 1 << 20;
constexpr uint64_t kCheckpointBytesPerBlob = 300;
constexpr uint64_t kBytesPerKey = 300;  // etcd's own
constexpr int64_t kCheckpointAfterMs = 300'000;
constexpr int64_t kTidyRetryMs = 1000;

}  // namespace

EtcdCatalog::EtcdCatalog(const ClusterOptions& options, const Clock& clock)
    : options_(options),
      clock_(clock),
      etcd_(options.etcd),
      journal_(etcd_, options.KeyPrefix()),
      election_(options, etcd_, clock, changes_) {}

Result<std::shared_ptr<EtcdCatalog>> EtcdCatalog::Join(const ClusterOptions& options,
                                                       const Clock& clock) {
  auto catalog = std::make_shared<EtcdCatalog>(options, clock);
  // The node is listed first, so that the leader keeps whatever the state that it reads names.
  THEMIS_TRY(catalog->election_.Start());
  THEMIS_TRY(catalog->Refresh());
  catalog->thread_ = std::jthread(std::bind_front(&EtcdCatalog::Run, catalog.get()));
  return catalog;
}

CatalogStatePtr EtcdCatalog::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

void EtcdCatalog::Publish(CatalogStatePtr state) {
  {
    const std::lock_guard lock(mutex_);
    if (state == state_) return;
    state_.swap(state);
  }
  changes_.Ring();
}

Error EtcdCatalog::NotLeading() const {
  if (const Status contact = election_.contact(); !contact) {
    return contact.error().Within("this node cannot lead");
  }
  return {Code::kUnavailable, "this node is not the leader"};
}

Result<EtcdCatalog::Office> EtcdCatalog::CurrentOffice() const {
  const std::optional<EtcdJournal::Fence> fence = election_.fence();
  std::unique_lock lock(mutex_);
  if (fence && fence->create_revision == office_.fence.create_revision) return office_;
  lock.unlock();
  return NotLeading();
}

Result<uint64_t> EtcdCatalog::term() const {
  THEMIS_ASSIGN(const Office office, CurrentOffice());
  return office.term;
}

void EtcdCatalog::Resign(std::string_view reason) {
  if (const auto fence = election_.fence()) election_.Resign(*fence, reason);
}

void EtcdCatalog::SetHorizon(ReadHorizon horizon) {
  election_.Amend([&](NodeEntry& entry) {
    entry.tables_since = horizon.tables;
    entry.logs_since = horizon.logs;
  });
}

Result<std::optional<ReadHorizon>> EtcdCatalog::HorizonOfOthers() {
  THEMIS_ASSIGN(const std::vector<NodeEntry> nodes, election_.Nodes());
  std::optional<ReadHorizon> oldest;
  for (const NodeEntry& node : nodes) {
    if (node.id == election_.id()) continue;
    const ReadHorizon known = oldest.value_or(ReadHorizon{node.tables_since, node.logs_since});
    oldest = {std::min(known.tables, node.tables_since), std::min(known.logs, node.logs_since)};
  }
  return oldest;
}

Status EtcdCatalog::Refresh() {
  const std::lock_guard lock(change_mutex_);
  return RefreshLocked();
}

Status EtcdCatalog::RefreshLocked() {
  const int64_t asked_ms = clock_.SteadyMs();
  const CatalogStatePtr known = state();
  THEMIS_ASSIGN(CatalogStatePtr latest, journal_.ReadAfter(known));
  if (latest->position < known->position) {
    return Error(Code::kUnavailable, "the catalog in etcd has gone back in time; restart the node");
  }
  Publish(std::move(latest));
  current_at_ms_ = asked_ms;
  return {};
}

Status EtcdCatalog::Seed(const CatalogState& state) {
  const std::lock_guard lock(change_mutex_);
  const std::optional<EtcdJournal::Fence> fence = election_.fence();
  if (!fence) return NotLeading();
  THEMIS_TRY(RefreshLocked());
  if (this->state()->membership->store != 0) {
    return Error(Code::kUnavailable, "another node has begun the cluster meanwhile; start again");
  }
  if (const auto written = journal_.WriteCheckpoint(*fence, state, 0); !written) {
    return written.error().As(Code::kUnavailable);
  }
  return RefreshLocked();
}

// The former leader's key went before this one's came, so what is read now is all that it will ever
// have written. That seals its logs at the lengths in the catalog.
Status EtcdCatalog::BeginTerm() {
  const std::lock_guard lock(change_mutex_);
  if (CurrentOffice()) return {};
  const std::optional<EtcdJournal::Fence> fence = election_.fence();
  if (!fence) return NotLeading();
  THEMIS_TRY(RefreshLocked());
  const Office office{*fence, state()->position.term + 1};
  auto membership = std::make_shared<Membership>(*state()->membership);
  ++membership->epoch;
  THEMIS_TRY(Append(office, {.membership = std::move(membership)}));
  const std::lock_guard office_lock(mutex_);
  office_ = office;
  return {};
}

Status EtcdCatalog::Commit(const Edit& edit) {
  const std::lock_guard lock(change_mutex_);
  THEMIS_ASSIGN(const Office office, CurrentOffice());
  THEMIS_ASSIGN(const CatalogChange change, edit(*state()));
  return change.empty() ? Status() : Append(office, change);
}

// Whoever settles is about to remove or overwrite something, so the clock is not taken on trust.
Status EtcdCatalog::Settle() {
  THEMIS_ASSIGN(const Office office, CurrentOffice());
  THEMIS_ASSIGN(const std::optional<EtcdEntry> key, etcd_.Get(office.fence.key));
  if (key && key->create_revision == office.fence.create_revision) {
    const std::lock_guard lock(change_mutex_);  // a commit under way ends one way or the other
    THEMIS_TRY(CurrentOffice());
    return {};
  }
  election_.Resign(office.fence, "its key in etcd is gone");
  return NotLeading();
}

// It tries for as long as the lease lasts, which outlasts an election among etcd's own members.
Status EtcdCatalog::Append(const Office& office, const CatalogChange& change) {
  auto next = std::make_shared<CatalogState>(*state());
  next->Apply(change);
  next->position = {office.term, next->position.sequence + 1};
  const std::string record = EncodeCatalogRecord({next->position, change});
  for (;;) {
    const Status appended = journal_.Append(office.fence, next->position, record);
    if (appended) break;
    const std::optional<EtcdJournal::Fence> fence = election_.fence();
    if (appended.error().code() != Code::kUnavailable || !fence ||
        fence->create_revision != office.fence.create_revision) {
      election_.Resign(office.fence, appended.error().message());
      return appended.error().Within("this node no longer leads").As(Code::kUnavailable);
    }
    std::this_thread::sleep_for(kRetryPause);
  }
  appended_bytes_ += record.size() + kBytesPerKey;
  Publish(std::move(next));
  return {};
}

void EtcdCatalog::Run(const std::stop_token& stop) {
  NameThisThread("etcd-catalog");
  int64_t tidy_from_ms = 0;
  bool complained = false;
  for (Doorbell silent; !stop.stop_requested(); silent.Wait(0, kPollPause, stop)) {
    const Result<Office> office = CurrentOffice();
    if (office && clock_.SteadyMs() < tidy_from_ms) continue;
    const Status outcome = office ? Tidy(*office) : Refresh();
    if (!outcome) tidy_from_ms = clock_.SteadyMs() + kTidyRetryMs;
    if (!outcome && !complained) LogWarning("the catalog: {}", outcome.error().message());
    complained = !outcome;
  }
}

// The changes and the history from before the previous checkpoint go. So a replica that is a little
// behind need not load a checkpoint, and etcd never grows to its quota.
Status EtcdCatalog::Tidy(const Office& office) {
  const CatalogStatePtr now = state();
  const bool outgrown = appended_bytes_ > std::max(kCheckpointAfterBytes,
                                                   now->blobs.size() * kCheckpointBytesPerBlob);
  // Nodes rewrite their entries even while the catalog stands still.
  const bool old = clock_.SteadyMs() - checkpoint_ms_ > kCheckpointAfterMs;
  const bool first = checkpoint_.term != office.term;
  if (!outgrown && !old && !first) return {};

  const uint64_t last = now->position.sequence;
  const uint64_t bytes = appended_bytes_;
  THEMIS_ASSIGN(
      const int64_t revision,
      journal_.WriteCheckpoint(office.fence, *now,
                               first ? last - 1 : std::min(checkpoint_.sequence, last - 1)));
  appended_bytes_ -= bytes;
  checkpoint_ = now->position;
  checkpoint_ms_ = clock_.SteadyMs();
  const int64_t former_revision = std::exchange(checkpoint_revision_, revision);
  return etcd_.Compact(first ? office.fence.create_revision : former_revision);
}

}  // namespace themis
