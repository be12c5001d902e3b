#include "core/blob/repair/reconciler.h"

#include <algorithm>
#include <thread>
#include <tuple>

#include "core/base/log.h"
#include "core/blob/repair/mover.h"

namespace themis {
namespace {

constexpr int64_t kPauseMs = 10'000;
constexpr int64_t kRecheckMs = 60'000;
constexpr int64_t kHoldMs = 3'600'000;
// A step can fail because a target does, and the next plan then does without that target.
constexpr int kMaxSteps = 4;
// While one blob waits for a disk, others use the processors.
constexpr size_t kBlobsAtOnce = 4;

bool IsOpenLog(const BlobRecord& blob) { return blob.form == BlobForm::kOpenLog; }

}  // namespace

// The sole right to work on one blob.
class Reconciler::Turn {
 public:
  Turn(Reconciler& reconciler, BlobId id, Manner manner, const std::stop_token& stop)
      : reconciler_(reconciler), id_(id) {
    std::unique_lock lock(reconciler_.mutex_);
    std::multiset<BlobId>& hurried = reconciler_.hurried_;
    const auto mark = manner.limited ? hurried.end() : hurried.insert(id_);
    taken_ = reconciler_.turn_ended_.wait(lock, stop,
                                          [&] { return reconciler_.busy_.insert(id_).second; });
    if (mark != hurried.end()) hurried.erase(mark);
  }
  ~Turn() {
    if (!taken_) return;
    const std::lock_guard lock(reconciler_.mutex_);
    reconciler_.busy_.erase(id_);
    reconciler_.turn_ended_.notify_all();
  }
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;

  // False only if a stop was requested.
  bool taken() const { return taken_; }

 private:
  Reconciler& reconciler_;
  const BlobId id_;
  bool taken_ = false;
};

Pacer Reconciler::PacerFor(BlobId id, bool limited, const std::stop_token& stop) {
  if (!limited) return {stop};
  return {stop, &limit_, [this, id] {
            const uint64_t rate = context_.settings()->repair_bytes_per_second;
            const std::lock_guard lock(mutex_);
            return hurried_.contains(id) ? 0 : rate;
          }};
}

std::vector<BlobId> Reconciler::Backlog(const Survey& survey, const Filter& filter,
                                        bool impatient) const {
  std::vector<std::tuple<bool, int, Priority, BlobId>> ranked;
  for (const auto& [id, blob] : survey.catalog->blobs) {
    if (!filter(*blob) || !PlanRepair(survey, *blob, impatient)) continue;
    const Policy policy = survey.PolicyOf(*blob);
    const Assessment health = survey.Assess(*blob, policy);
    ranked.emplace_back(health.health == BlobHealth::kHealthy, health.tolerates, policy.priority,
                        id);
  }
  std::sort(ranked.begin(), ranked.end());
  std::vector<BlobId> ids;
  ids.reserve(ranked.size());
  for (const auto& entry : ranked) ids.push_back(std::get<BlobId>(entry));
  return ids;
}

Status Reconciler::SettleOne(BlobId id, Manner manner, const std::stop_token& stop) {
  const Turn turn(*this, id, manner, stop);
  if (!turn.taken()) return CheckNotCancelled(stop);
  return SettleInTurn(id, manner, stop);
}

Status Reconciler::SettleInBackground(BlobId id, Manner manner, const std::stop_token& stop) {
  const Turn turn(*this, id, manner, stop);
  if (!turn.taken()) return CheckNotCancelled(stop);
  const Survey survey = context_.survey();
  if (IsPaused(id, survey)) return {};
  Status outcome = SettleInTurn(id, manner, stop);
  if (!outcome && !stop.stop_requested()) {
    LogWarning("cannot bring {} to its policy yet: {}", BlobName(id), outcome.error().message());
    SetPaused(id, survey, kPauseMs);
  }
  return outcome;
}

Status Reconciler::SettleInTurn(BlobId id, Manner manner, const std::stop_token& stop) {
  Status outcome;
  for (int step = 0; step < kMaxSteps; ++step) {
    const Survey survey = context_.survey();
    const BlobPtr blob = survey.catalog->Find(id);
    const auto plan = blob ? PlanRepair(survey, *blob, manner.impatient) : std::nullopt;
    if (!plan) break;
    THEMIS_TRY(context_.catalog().Settle());  // nothing is copied that could not be committed
    outcome = CarryOut(context_, files_, blob, *plan, PacerFor(id, manner.limited, stop));
    if (!outcome && outcome.error().code() != Code::kUnavailable &&
        outcome.error().code() != Code::kIoError) {
      break;
    }
  }
  return outcome;
}

Status Reconciler::Settle(const Filter& filter, Manner manner, const Progress& progress) {
  const std::vector<BlobId> backlog = Backlog(context_.survey(), filter, manner.impatient);
  std::atomic<size_t> next = 0;
  std::mutex mutex;
  size_t done = 0;
  Status first;
  const auto work = [&] {
    for (size_t i = next++; i < backlog.size() && !progress.stop.stop_requested(); i = next++) {
      Status outcome = SettleOne(backlog[i], manner, progress.stop);
      const std::lock_guard lock(mutex);
      if (first) first = std::move(outcome);
      progress.report(static_cast<double>(++done) / static_cast<double>(backlog.size()));
    }
  };
  {
    std::vector<std::jthread> others;
    while (others.size() + 1 < std::min(kBlobsAtOnce, backlog.size())) others.emplace_back(work);
    work();
  }
  THEMIS_TRY(CheckNotCancelled(progress.stop));
  return first;
}

Status Reconciler::MendLogs() {
  const Survey survey = context_.survey();
  Status first;
  for (const BlobId id : Backlog(survey, IsOpenLog, /*impatient=*/true)) {
    Status outcome = SettleInBackground(id, {.impatient = true}, {});
    if (!outcome && outcome.error().code() == Code::kDataLost) {
      Ignore(Verify(id, {}, {}));
      SetPaused(id, survey, kPauseMs);
    }
    if (first) first = std::move(outcome);
  }
  return first;
}

bool Reconciler::IsPaused(BlobId id, const Survey& survey) {
  const std::lock_guard lock(mutex_);
  std::erase_if(paused_, [&](const auto& entry) {
    return entry.second.until_ms <= survey.steady_ms || entry.second.roster != survey.roster;
  });
  return paused_.contains(id);
}

void Reconciler::SetPaused(BlobId id, const Survey& survey, int64_t pause_ms) {
  const std::lock_guard lock(mutex_);
  paused_[id] = {context_.clock().SteadyMs() + pause_ms, survey.roster};
}

// The errors may have passed, or a target with the missing blocks may be back.
void Reconciler::RecheckUnreadable(const std::stop_token& stop) {
  const Survey survey = context_.survey();
  for (const BlobId id : survey.damage->unreadable) {
    if (!survey.catalog->Find(id)) context_.findings().Forget(id);
    if (IsPaused(id, survey)) continue;
    Ignore(Verify(id, {.limited = true}, stop));
    if (context_.findings().damage()->unreadable.contains(id)) SetPaused(id, survey, kRecheckMs);
  }
}

bool Reconciler::Round(const std::stop_token& stop) {
  RecheckUnreadable(stop);
  const uint64_t rings = context_.bell()->rings();
  const Survey survey = context_.survey();
  for (const BlobId id : Backlog(survey, std::not_fn(IsOpenLog), /*impatient=*/false)) {
    Ignore(SettleInBackground(id, {.limited = true}, stop));
    if (stop.stop_requested()) return false;
    if (context_.bell()->rings() != rings) return true;
  }
  return false;
}

Result<Verdict> Reconciler::Verify(BlobId id, Manner manner, const std::stop_token& stop) {
  const Turn turn(*this, id, manner, stop);
  if (!turn.taken()) return CheckNotCancelled(stop).error();
  const BlobPtr blob = context_.catalog().state()->Find(id);
  if (!blob) return Verdict{.complete = false};
  // An open log's turn must be short, because a lost copy may be waiting for it.
  Result<Verdict> verdict =
      VerifyBlob(context_, files_, blob, PacerFor(id, manner.limited && !IsOpenLog(*blob), stop));
  if (verdict && verdict->corrupt > 0) {
    SetPaused(id, context_.survey(), manner.report_only ? kHoldMs : 0);
  }
  return verdict;
}

}  // namespace themis
