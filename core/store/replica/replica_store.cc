#include "core/store/replica/replica_store.h"

#include <future>
#include <thread>

#include "core/base/log.h"
#include "core/base/thread_pool.h"
#include "core/blob/manager.h"
#include "core/store/replica/follower.h"
#include "core/store/replication.h"
#include "core/store/rocks_metrics.h"

namespace themis {
namespace {

constexpr std::chrono::milliseconds kRoundPause(50);
// A new base that can wait does so for this long, and takes at most a tenth of the time.
constexpr int64_t kBasePauseMs = 5000;
constexpr int64_t kPausesPerOpening = 10;
constexpr int64_t kRetryPauseMs = 200;

Error ReadOnly() { return {Code::kNotLeader, "this node is a replica"}; }

StoreOptions WithoutCompaction(StoreOptions options) {
  options.compacts = false;
  return options;
}

class ReplicaStore final : public Store, public Replication {
 public:
  explicit ReplicaStore(const StoreOptions& options)
      : blobs_(*options.blobs),
        catalog_(*blobs_.shared()),
        clock_(*options.clock),
        tuning_(WithoutCompaction(options)),
        max_flushed_bytes_(options.memory_bytes / 8) {}

  Status Start() {
    current_at_ms_ = catalog_.current_at_ms();
    BeginOpening(catalog_.state());
    THEMIS_ASSIGN(follower_, opening_.get());
    THEMIS_TRY(Show());
    thread_ = std::jthread([this](const std::stop_token& stop) {
      NameThisThread("replica");
      while (!stop.stop_requested()) {
        const uint64_t rings = catalog_.changes().rings();
        Round();
        catalog_.changes().Wait(rings, kRoundPause, stop);
      }
    });
    return {};
  }

  SnapshotPtr Latest() const override {
    const std::lock_guard lock(mutex_);
    return latest_;
  }
  std::vector<FamilyInfo> Families() const override {
    std::vector<FamilyInfo> families;
    const ViewPtr view = Shown()->engine().view();
    for (const auto& [id, family] : view->families) {
      if (id != kSystemFamily) families.push_back({id, family.spec});
    }
    return families;
  }
  std::vector<FamilyId> DamagedFamilies() const override {
    const std::set<FamilyId> damaged = Shown()->engine().FindDamage().lost;
    return {damaged.begin(), damaged.end()};
  }

  Status Writable() const override { return ReadOnly(); }
  void Submit(const CommitOptions&, Body, Done done) override { done(ReadOnly()); }
  Result<FamilyId> CreateFamily(const FamilySpec&) override { return ReadOnly(); }
  Status DropFamily(FamilyId) override { return ReadOnly(); }
  Status DiscardFamily(FamilyId) override { return ReadOnly(); }
  Status SetCompaction(FamilyId, const Compaction&) override { return ReadOnly(); }
  Status Flush(std::string_view) override { return ReadOnly(); }
  Status Compact(std::string_view, const Progress&) override { return ReadOnly(); }
  Result<std::unique_ptr<Iterator>> Salvage(FamilyId, KeyRange) override { return ReadOnly(); }

  // Commits may have become visible since the caller last looked, so it is told at once.
  void OnReopen(std::function<Status(const Snapshot&)> callback) override {
    const std::lock_guard lock(round_mutex_);
    on_reopen_ = std::move(callback);
    unheard_ = on_reopen_ && !on_reopen_(*Latest());
  }

  void CollectMetrics(MetricsWriter& out) const override {
    out.Counter("replica_bases_total", "Times that it has moved on to the leader's newer tables",
                bases_);
    CollectRocksMetrics(*Shown()->engine().view(), tuning_, out);
  }

  Replication* replication() override { return this; }
  int64_t lag_ms() const override { return clock_.SteadyMs() - current_at_ms_; }
  void Watch(std::string prefix, std::function<void()> shown) override {
    const std::lock_guard lock(round_mutex_);
    prefix_ = std::move(prefix);
    on_shown_ = std::move(shown);
  }
  void AwaitCommits(std::function<void()> wake) override {
    const std::lock_guard lock(mutex_);
    waiters_.push_back(std::move(wake));
  }

 private:
  std::shared_ptr<const Follower> Shown() const {
    const std::lock_guard lock(mutex_);
    return shown_;
  }

  void Round() {
    const std::lock_guard lock(round_mutex_);
    const int64_t asked_ms = catalog_.current_at_ms();
    const CatalogStatePtr state = catalog_.state();
    AdoptOpened(*state);

    const bool full = follower_->outdated() && follower_->flushed_bytes() > 2 * max_flushed_bytes_;
    Status followed = full ? Error(Code::kGone, "its memory is full")
                           : follower_->Advance(*state, prefix_, unheard_);
    if (const Status shown = Show(); !shown) followed = shown;
    if (followed) current_at_ms_ = asked_ms;
    const bool needs_base = !followed && followed.error().code() == Code::kGone;
    if (!needs_base) Report(followed);

    const int64_t now_ms = clock_.SteadyMs();
    const bool wants_base =
        follower_->outdated() &&
        (now_ms >= next_base_ms_ || follower_->flushed_bytes() > max_flushed_bytes_);
    if ((needs_base || wants_base) && !opening_.valid() && now_ms >= next_try_ms_)
      BeginOpening(state);
    PublishHorizon(state->position.sequence);

    std::unique_lock waiters_lock(mutex_);
    const std::vector<std::function<void()>> waiters = std::exchange(waiters_, {});
    waiters_lock.unlock();
    for (const std::function<void()>& wake : waiters) wake();
  }

  void BeginOpening(const CatalogStatePtr& base) {
    auto pin = std::make_shared<std::atomic<uint64_t>>(base->position.sequence);
    pins_.push_back(pin);
    opening_sequence_ = base->position.sequence;
    opening_since_ms_ = clock_.SteadyMs();
    next_base_ms_ = opening_since_ms_ + kBasePauseMs;
    opening_ = std::async(std::launch::async, Follower::Open, std::ref(blobs_), std::cref(tuning_),
                          std::cref(clock_), base, std::move(pin));
  }

  void AdoptOpened(const CatalogState& state) {
    if (!opening_.valid() ||
        opening_.wait_for(std::chrono::seconds(0)) != std::future_status::ready)
      return;
    Result<std::unique_ptr<Follower>> next = opening_.get();
    const int64_t now_ms = clock_.SteadyMs();
    next_base_ms_ =
        std::max(next_base_ms_, now_ms + kPausesPerOpening * (now_ms - opening_since_ms_));
    if (next) Ignore((*next)->Advance(state, prefix_, unheard_));
    // Readers never go back in time.
    if (!next || (*next)->engine().Latest()->version() < Latest()->version()) {
      if (!next) Report(next.error());
      next_try_ms_ = now_ms + kRetryPauseMs;
      return;
    }
    follower_ = std::move(*next);
    unheard_ = true;
    ++bases_;
  }

  Status Show() {
    SnapshotPtr snapshot = follower_->engine().Latest();
    if (snapshot == Latest()) return {};
    if (unheard_ && on_reopen_) THEMIS_TRY(on_reopen_(*snapshot));
    unheard_ = false;
    std::shared_ptr<const Follower> follower = follower_;
    {
      const std::lock_guard lock(mutex_);
      latest_.swap(snapshot);  // the old ones are released after the lock
      shown_.swap(follower);
    }
    if (on_shown_) on_shown_();
    return {};
  }

  void PublishHorizon(uint64_t sequence) {
    ReadHorizon horizon{sequence, opening_.valid() ? opening_sequence_ : sequence};
    std::erase_if(pins_, [&](const auto& weak) {
      const Follower::Pin pin = weak.lock();
      if (pin) horizon.tables = std::min(horizon.tables, pin->load());
      return !pin;
    });
    catalog_.SetHorizon(horizon);
  }

  void Report(const Status& outcome) {
    constexpr int64_t kComplaintPauseMs = 10'000;
    if (outcome || clock_.SteadyMs() < quiet_until_ms_) return;
    quiet_until_ms_ = clock_.SteadyMs() + kComplaintPauseMs;
    LogWarning("cannot follow the leader for now: {}", outcome.error().message());
  }

  BlobRedundancyManager& blobs_;
  SharedCatalog& catalog_;
  const Clock& clock_;
  const Tuning tuning_;
  const uint64_t max_flushed_bytes_;
  std::atomic<int64_t> current_at_ms_ = 0;
  std::atomic<uint64_t> bases_ = 0;

  mutable std::mutex mutex_;
  SnapshotPtr latest_;
  std::shared_ptr<const Follower> shown_;
  std::vector<std::function<void()>> waiters_;

  std::mutex round_mutex_;
  std::shared_ptr<Follower> follower_;
  std::string prefix_;
  std::function<Status(const Snapshot&)> on_reopen_;
  std::function<void()> on_shown_;
  bool unheard_ = false;  // on_reopen_ must run before the next snapshot is shown
  std::vector<std::weak_ptr<std::atomic<uint64_t>>> pins_;
  std::future<Result<std::unique_ptr<Follower>>> opening_;
  uint64_t opening_sequence_ = 0;
  int64_t opening_since_ms_ = 0;
  int64_t next_base_ms_ = 0;
  int64_t next_try_ms_ = 0;
  int64_t quiet_until_ms_ = 0;
  std::jthread thread_;
};

}  // namespace

Result<std::unique_ptr<Store>> OpenReplicaStore(const StoreOptions& options) {
  auto store = std::make_unique<ReplicaStore>(options);
  THEMIS_TRY(store->Start());
  return store;
}

}  // namespace themis
