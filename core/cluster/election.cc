#include "core/cluster/election.h"

#include <random>

#include "core/base/coding.h"
#include "core/base/log.h"
#include "core/base/thread_pool.h"

namespace themis {
namespace {

constexpr std::chrono::milliseconds kStepPause(100);
constexpr int64_t kRenewalsPerLease = 8;
constexpr int64_t kRegisterPauseMs = 1000;
constexpr int64_t kReplicaLookMs = 200;
constexpr int64_t kLeaderLookMs = 1000;
constexpr int64_t kReluctanceMs = 2500;
// The last tenth of a lease is given up, in case etcd's clock runs faster than this one.
constexpr int64_t kUsableTenths = 9;
constexpr int kNodesPerPage = 100;
constexpr uint64_t kEntryFormat = 1;

std::string NewNodeId() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}", random(), random());
}

std::string EncodeNode(const NodeEntry& node) {
  std::string bytes;
  PutVarint(bytes, kEntryFormat);
  PutSized(bytes, node.id);
  PutSized(bytes, node.url);
  for (const uint64_t number : {node.version, node.tables_since, node.logs_since}) {
    PutVarint(bytes, number);
  }
  PutVarint(bytes, node.reaches_targets ? 1 : 0);
  return bytes;
}

Result<NodeEntry> DecodeNode(const EtcdEntry& entry) {
  ByteReader in(entry.value);
  const uint64_t format = in.Varint();
  const NodeEntry node{
      std::string(in.Sized()), std::string(in.Sized()), in.Varint(), in.Varint(), in.Varint(),
      in.Varint() != 0};
  if (format == kEntryFormat && in.ok()) return node;
  return Error(Code::kUnsupportedFormat,
               "etcd's key {} is not in format {}; run the same release on every node", entry.key,
               kEntryFormat);
}

}  // namespace

Election::Election(const ClusterOptions& options, EtcdClient& etcd, const Clock& clock,
                   Doorbell& changes)
    : prefix_(options.KeyPrefix()),
      id_(NewNodeId()),
      lease_ms_(options.lease_seconds * 1000),
      may_lead_(options.may_lead),
      etcd_(etcd),
      clock_(clock),
      changes_(changes),
      entry_{id_, options.url} {}

Election::~Election() {
  thread_ = {};
  for (const int64_t lease : {lease_, abandoned_}) {
    if (lease != 0) Ignore(etcd_.Revoke(lease));  // or it runs out
  }
}

Status Election::Start() {
  THEMIS_TRY(Step());
  thread_ = std::jthread([this](const std::stop_token& stop) {
    NameThisThread("election");
    for (Doorbell silent; !stop.stop_requested(); silent.Wait(0, kStepPause, stop)) {
      Status step = Step();
      const std::lock_guard lock(mutex_);
      if (!step && trouble_) LogWarning("{}", step.error().message());
      if (step && !trouble_) LogInfo("etcd answers again");
      trouble_ = std::move(step);
    }
  });
  return {};
}

bool Election::HasLeaseLocked() const {
  return lease_ != 0 && clock_.SteadyMs() - renewed_ms_ < lease_ms_ * kUsableTenths / 10;
}

std::optional<EtcdTransaction::Condition> Election::fence() const {
  const std::lock_guard lock(mutex_);
  if (led_since_revision_ == 0 || !HasLeaseLocked()) return std::nullopt;
  return EtcdTransaction::Condition{prefix_ + "leader", led_since_revision_};
}

std::optional<NodeEntry> Election::leader() const {
  const std::lock_guard lock(mutex_);
  return HasLeaseLocked() ? leader_ : std::nullopt;
}

Status Election::contact() const {
  const std::lock_guard lock(mutex_);
  if (HasLeaseLocked()) return {};
  if (!trouble_) return trouble_.error().As(Code::kUnavailable);
  return Error(Code::kUnavailable, "its lease in etcd has ended");
}

void Election::AbandonLeaseLocked(std::string_view reason) {
  if (led_since_revision_ != 0) LogWarning("this node no longer leads: {}", reason);
  abandoned_ = std::exchange(lease_, 0);
  led_since_revision_ = 0;
  leader_.reset();
  changes_.Ring();
}

void Election::Resign(const EtcdTransaction::Condition& fence, std::string_view reason) {
  const std::lock_guard lock(mutex_);
  if (led_since_revision_ != fence.create_revision) return;
  AbandonLeaseLocked(reason);
  bids_from_ms_ = clock_.SteadyMs() + std::min<int64_t>(lease_ms_ / 2, 2000);
}

void Election::Amend(const std::function<void(NodeEntry&)>& change) {
  const std::lock_guard lock(mutex_);
  change(entry_);
}

Result<std::vector<NodeEntry>> Election::Nodes() {
  std::vector<NodeEntry> nodes;
  THEMIS_TRY(etcd_.Scan(EtcdRange::WithPrefix(prefix_ + "nodes/"), kNodesPerPage,
                        [&](const EtcdEntry& entry) -> Status {
                          THEMIS_ASSIGN(nodes.emplace_back(), DecodeNode(entry));
                          return {};
                        }));
  return nodes;
}

Status Election::Step() {
  THEMIS_TRY(KeepLease());
  std::unique_lock lock(mutex_);
  const int64_t lease = lease_;
  const int64_t look_ms = led_since_revision_ != 0 ? kLeaderLookMs : kReplicaLookMs;
  const bool looks = !leader_ || clock_.SteadyMs() - looked_ms_ >= look_ms;
  lock.unlock();
  if (lease == 0) return {};  // it has just resigned
  THEMIS_TRY(Register(lease));
  return looks ? Bid(lease) : Status();
}

// A lease that has run out here is never used again, though etcd might still renew it.
Status Election::KeepLease() {
  const int64_t sent_ms = clock_.SteadyMs();
  std::unique_lock lock(mutex_);
  if (lease_ != 0 && !HasLeaseLocked()) AbandonLeaseLocked("its lease was not renewed in time");
  const int64_t lease = lease_;
  const int64_t abandoned = abandoned_;
  if (lease != 0 && sent_ms - renewed_ms_ < lease_ms_ / kRenewalsPerLease) return {};
  lock.unlock();

  if (lease != 0) {
    const Status renewed = etcd_.Renew(lease);
    lock.lock();
    if (lease_ != lease) return {};
    if (renewed && HasLeaseLocked()) renewed_ms_ = sent_ms;
    if (renewed || renewed.error().code() != Code::kNotFound) return renewed;
    AbandonLeaseLocked(renewed.error().message());
    return {};
  }
  if (abandoned != 0) THEMIS_TRY(etcd_.Revoke(abandoned));
  const int64_t asked_ms = clock_.SteadyMs();
  THEMIS_ASSIGN(const EtcdLease granted, etcd_.Grant(lease_ms_ / 1000));
  registered_.reset();
  lock.lock();
  abandoned_ = 0;
  lease_ = granted.id;
  renewed_ms_ = asked_ms;
  return {};
}

Status Election::Register(int64_t lease) {
  std::unique_lock lock(mutex_);
  const NodeEntry entry = entry_;
  lock.unlock();
  const int64_t now_ms = clock_.SteadyMs();
  if (registered_ && (entry == *registered_ || now_ms - registered_ms_ < kRegisterPauseMs))
    return {};
  THEMIS_TRY(etcd_.Commit(
      {.puts = {{.key = prefix_ + "nodes/" + id_, .value = EncodeNode(entry), .lease = lease}}}));
  registered_ = entry;
  registered_ms_ = now_ms;
  return {};
}

// A bid whose reply was lost shows at the next look, as a key under this node's lease.
Status Election::Bid(int64_t lease) {
  const std::string key = prefix_ + "leader";
  looked_ms_ = clock_.SteadyMs();
  THEMIS_ASSIGN(std::optional<EtcdEntry> holder, etcd_.Get(key));
  if (holder) taken_ms_ = looked_ms_;
  const bool willing = may_lead_ && (!reluctant_ || looked_ms_ - taken_ms_ >= kReluctanceMs);
  std::unique_lock lock(mutex_);
  const bool bids = willing && !holder && led_since_revision_ == 0 && looked_ms_ >= bids_from_ms_;
  EtcdEntry own{.key = key, .value = EncodeNode({id_, entry_.url}), .lease = lease};
  lock.unlock();
  if (bids) {
    THEMIS_ASSIGN(const EtcdOutcome bid, etcd_.Commit({.conditions = {{key}}, .puts = {own}}));
    own.create_revision = bid.revision;
    holder = bid.succeeded ? own : bid.found.front();
  }
  std::optional<NodeEntry> leader;
  if (holder) {
    THEMIS_ASSIGN(leader, DecodeNode(*holder));
  }

  lock.lock();
  if (lease_ != lease) return {};
  const int64_t revision = holder && holder->lease == lease ? holder->create_revision : 0;
  if (led_since_revision_ != 0 && revision != led_since_revision_) {
    AbandonLeaseLocked("its key in etcd is gone");
    return {};
  }
  leader_ = std::move(leader);
  if (std::exchange(led_since_revision_, revision) != revision) changes_.Ring();
  return {};
}

}  // namespace themis
