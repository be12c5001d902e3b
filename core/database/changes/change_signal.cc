#include "core/database/changes/change_signal.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "core/base/metrics.h"

namespace themis {
namespace {

// Names of dropped collections stay until there are this many names.
constexpr size_t kMaxNames = 100'000;

}  // namespace

void ChangeSignal::RaiseWhenApplied(Transaction& transaction, const std::string& collection) {
  transaction.OnApplied(
      [this, collection, version = transaction.version()] { Raise(collection, version); });
}

void ChangeSignal::Raise(const std::string& collection, Version version) {
  Waiters due;
  {
    const std::lock_guard lock(mutex_);
    if (last_changes_.size() > kMaxNames) {
      last_changes_.clear();
      unknown_through_ = version;
    }
    for (const std::string& name : {collection, std::string()}) {
      last_changes_[name] = version;
      if (auto waiting = waiters_.extract(name))
        std::ranges::move(waiting.mapped(), std::back_inserter(due));
    }
  }
  WakeWhenVisible(std::move(due));
}

void ChangeSignal::Reset(Version version) {
  {
    const std::lock_guard lock(mutex_);
    last_changes_.clear();
    unknown_through_ = version;
  }
  WakeAll();
}

Version ChangeSignal::LastChange(std::string_view collection) const {
  const std::lock_guard lock(mutex_);
  const auto known = last_changes_.find(collection);
  return known == last_changes_.end() ? unknown_through_ : known->second;
}

void ChangeSignal::Await(const std::string& collection, Version seen, const Waiter& waiter) {
  const bool writable = store_.Writable().has_value();
  {
    const std::lock_guard lock(mutex_);
    const auto known = last_changes_.find(collection);
    if ((known == last_changes_.end() ? unknown_through_ : known->second) <= seen &&
        ticked_at_ <= seen) {
      waiters_[collection].emplace_back(waiter);
      return;
    }
    // A failing store may never show what it has applied, and waking at once would spin.
    if (!writable) {
      retries_.emplace_back(waiter);
      return;
    }
  }
  WakeWhenVisible({waiter});
}

void ChangeSignal::Tick() {
  const Version version = store_.Writable() ? 0 : store_.Latest()->version();
  Waiters due;
  bool moved = false;
  {
    const std::lock_guard lock(mutex_);
    for (auto& [name, waiters] : waiters_)
      std::erase_if(waiters, [](const auto& waiter) { return waiter.expired(); });
    std::erase_if(waiters_, [](const auto& entry) { return entry.second.empty(); });
    due.swap(retries_);
    moved = std::exchange(ticked_at_, version) < version;
  }
  WakeWhenVisible(std::move(due));
  if (moved) WakeAll();
}

void ChangeSignal::WakeAll() {
  Waiters due;
  {
    const std::lock_guard lock(mutex_);
    for (auto& [name, waiters] : waiters_) std::ranges::move(waiters, std::back_inserter(due));
    waiters_.clear();
  }
  WakeWhenVisible(std::move(due));
}

void ChangeSignal::WakeWhenVisible(Waiters waiters) {
  if (waiters.empty()) return;
  // An empty commit ends after those before it.
  store_.Submit(
      {}, [](Transaction&) { return Status(); },
      [waiters = std::move(waiters)](const Result<Version>&) {
        for (const auto& waiter : waiters) {
          if (const Waiter wake = waiter.lock()) (*wake)();
        }
      });
}

void ChangeSignal::CollectMetrics(MetricsWriter& out) const {
  size_t count = 0;
  const std::lock_guard lock(mutex_);
  for (const auto& [name, waiters] : waiters_) count += waiters.size();
  out.Gauge("changefeed_waiting", "Subscribers that wait for a change.",
            static_cast<double>(count));
}

}  // namespace themis
