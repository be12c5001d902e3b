#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "core/store/store.h"

namespace themis {

// Knows which collections have changed, and wakes those who wait for that. A waiter costs a writer
// one call, and no thread. Thread-safe, and never waits for a disk.
class ChangeSignal {
 public:
  // Is called once, on any thread, and must not block. It may be called when nothing is new.
  // Releasing it ends the wait.
  using Waiter = std::shared_ptr<const std::function<void()>>;

  explicit ChangeSignal(Store& store)
      : store_(store), unknown_through_(store.Latest()->version()) {}

  // For a transaction that adds to a collection's feed.
  void RaiseWhenApplied(Transaction& transaction, const std::string& collection);
  // After the store has reopened at this version.
  void Reset(Version version);

  // No change that this process has committed to the collection is later than this.
  Version LastChange(std::string_view collection) const;

  // Wakes the waiter when a change after `seen` is visible. An empty name means any collection.
  void Await(const std::string& collection, Version seen, const Waiter& waiter);
  // Call it now and then. It forgets waiters that have left, and wakes all if the store shows
  // commits of another process.
  void Tick();

  void CollectMetrics(MetricsWriter& out) const;

 private:
  using Waiters = std::vector<std::weak_ptr<const std::function<void()>>>;

  void Raise(const std::string& collection, Version version);
  void WakeAll();
  // Wakes them once all that has been applied so far is visible.
  void WakeWhenVisible(Waiters waiters);

  Store& store_;
  mutable std::mutex mutex_;
  Version unknown_through_;
  Version ticked_at_ = 0;
  // In both, the empty name stands for all collections.
  std::map<std::string, Version, std::less<>> last_changes_;
  std::map<std::string, Waiters, std::less<>> waiters_;
  Waiters retries_;  // for the next tick
};

}  // namespace themis
