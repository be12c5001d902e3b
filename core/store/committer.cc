#include "core/store/committer.h"

#include <future>

#include "core/base/log.h"
#include "core/base/thread_pool.h"
#include "core/base/wake_batch.h"

namespace themis {
namespace {

constexpr int64_t kReopenPauseMs = 1000;
// A group ends after this long, so that its first member does not wait for a long queue.
constexpr int64_t kMaxGroupMs = 20;
constexpr std::chrono::milliseconds kMaxGatheringTime(3);

}  // namespace

Committer::Committer(Medium& medium, const Tuning& tuning, const StoreOptions& options)
    : medium_(medium),
      clock_(*options.clock),
      max_waiting_(options.max_waiting_commits),
      engine_(medium, tuning, clock_, [this] { Wake(); }) {}

Committer::~Committer() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  work_.notify_one();
  if (!thread_.joinable()) return;
  thread_.join();
  engine_.FlushForClose();
}

Status Committer::Start() {
  THEMIS_TRY(engine_.Reopen());
  engine_.CatchUp();
  thread_ = std::thread([this] { Run(); });
  return {};
}

void Committer::Submit(const CommitOptions& options, Store::Body body, Store::Done done) {
  std::unique_lock lock(mutex_);
  if (waiting_.size() >= max_waiting_) {
    lock.unlock();
    done(Error(Code::kOverloaded, "{} writes are waiting already; try again soon", max_waiting_));
    return;
  }
  waiting_.push_back({options, std::move(body), std::move(done)});
  const bool enough = waiting_.size() >= wake_at_;
  lock.unlock();
  if (enough) work_.notify_one();
}

Status Committer::RunAlone(const std::function<Status(Engine&)>& task) {
  const auto outcome = std::make_shared<std::promise<Status>>();
  {
    const std::lock_guard lock(mutex_);
    waiting_.push_back({.alone = [this, &task, outcome] { outcome->set_value(task(engine_)); }});
  }
  work_.notify_one();
  return outcome->get_future().get();
}

Status Committer::Change(const std::function<Status(Engine&)>& change) {
  return RunAlone([&](Engine& engine) -> Status {
    THEMIS_TRY(Availability());
    return change(engine);
  });
}

void Committer::Wake() {
  {
    const std::lock_guard lock(mutex_);
    woken_ = true;
  }
  work_.notify_one();
}

void Committer::Run() {
  NameThisThread("committer");
  std::deque<Request> requests;
  for (;;) {
    if (requests.empty()) {
      std::unique_lock lock(mutex_);
      work_.wait_for(lock, std::chrono::milliseconds(250),
                     [&] { return !waiting_.empty() || woken_ || stopping_; });
      if (stopping_ && waiting_.empty()) return;
      woken_ = false;
      requests.swap(waiting_);
    }
    RecoverIfDue();
    engine_.CatchUp();
    if (requests.empty()) continue;
    if (requests.front().alone) {
      requests.front().alone();
      requests.pop_front();
    } else if (const Status available = Availability(); !available) {
      requests.front().done(available.error());
      requests.pop_front();
    } else {
      CommitGroup(requests);
    }
  }
}

void Committer::RecoverIfDue() {
  const Status health = engine_.health();
  if (health) return;
  if (failed_at_ms_ && clock_.SteadyMs() - *failed_at_ms_ < kReopenPauseMs &&
      medium_.revision() == failed_revision_) {
    return;
  }
  if (!failed_at_ms_) LogError("reopening the store after an error: {}", health.error().message());
  const Status reopened = engine_.Reopen();
  if (reopened) {
    ++reopens_;
    failed_at_ms_.reset();
    LogInfo("the store is open again");
    return;
  }
  if (!failed_at_ms_) LogError("read-only until it can reopen: {}", reopened.error().message());
  failed_at_ms_ = clock_.SteadyMs();
  failed_revision_ = medium_.revision();
}

Status Committer::Availability() const {
  const Status health = engine_.health();
  if (health) return {};
  THEMIS_TRY(medium_.Admit({}));  // the likelier cause, and the more useful one
  const Code code = health.error().code();
  return health.error()
      .Within("the store is read-only until it can reopen")
      .As(code == Code::kDiskFull || code == Code::kDataLost ? code : Code::kUnavailable);
}

// Clients that write in a loop would settle into two groups, each waiting out the other's sync as
// well as its own. So those that the last sync answered get as long as it took to come back.
void Committer::Gather(size_t gathered, std::deque<Request>& requests) {
  if (gathered >= writers_) return;
  std::unique_lock lock(mutex_);
  wake_at_ = writers_ - gathered;
  work_.wait_until(lock, gather_until_, [&] { return waiting_.size() >= wake_at_ || stopping_; });
  wake_at_ = 1;
  requests.swap(waiting_);
}

void Committer::NoteSync(std::chrono::steady_clock::time_point began, size_t taken) {
  const auto now = std::chrono::steady_clock::now();
  gather_until_ = now + std::min<std::chrono::nanoseconds>(now - began, kMaxGatheringTime);
  const std::lock_guard lock(mutex_);
  writers_ = taken + waiting_.size();
}

void Committer::CommitGroup(std::deque<Request>& requests) {
  // Refusals wait for the sync too: they may rest on an earlier write of this group.
  std::vector<std::pair<Store::Done, Result<Engine::Applied>>> group;
  const int64_t started_ms = clock_.SteadyMs();
  do {
    Request& request = requests.front();
    group.emplace_back(std::move(request.done), engine_.Apply(request.options, request.body));
    requests.pop_front();
    if (requests.empty()) Gather(group.size(), requests);
  } while (!requests.empty() && !requests.front().alone && engine_.health() &&
           clock_.SteadyMs() - started_ms < kMaxGroupMs);

  const auto sync_began = std::chrono::steady_clock::now();
  const Status published = engine_.Publish();
  NoteSync(sync_began, group.size() + requests.size());
  if (!published) RecoverIfDue();
  // A new instance has made durable whatever it found, so its version settles each outcome.
  const bool settled = !published && engine_.health();
  ++groups_;
  std::vector<Result<Version>> outcomes;
  outcomes.reserve(group.size());
  for (const auto& [done, applied] : group)
    outcomes.push_back(Conclude(applied, published, settled));
  const WakeBatch replies;
  for (size_t i = 0; i < group.size(); ++i) group[i].first(std::move(outcomes[i]));
}

Result<Version> Committer::Conclude(const Result<Engine::Applied>& applied, const Status& published,
                                    bool settled) {
  if (published && !applied) return applied.error();
  if (published || (settled && applied && applied->version <= engine_.version())) {
    commits_ += applied->wrote ? 1 : 0;
    const Status confirmed = engine_.Confirm(*applied);
    if (confirmed) return applied->version;
    return confirmed.error().Within("the write was applied").As(Code::kOutcomeUnknown);
  }
  if (!settled && applied && applied->wrote) {
    return published.error().Within("the write may or may not last").As(Code::kOutcomeUnknown);
  }
  const bool full = published.error().code() == Code::kDiskFull;
  return published.error()
      .Within("nothing was written")
      .As(full ? Code::kDiskFull : Code::kUnavailable);
}

void Committer::CollectMetrics(MetricsWriter& out) const {
  out.Counter("store_commits_total", "Transactions committed", commits_);
  out.Counter("store_commit_groups_total", "Groups of transactions that shared a sync", groups_);
  out.Counter("store_reopens_total", "Reopens after a fatal I/O error", reopens_);
}

}  // namespace themis
