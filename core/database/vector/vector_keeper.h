#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <stop_token>

#include "core/base/jobs.h"
#include "core/base/metrics.h"
#include "core/base/periodic_task.h"
#include "core/database/context.h"
#include "core/database/index_build.h"
#include "core/index/vector/vector_memory.h"

namespace themis {

class VectorIndex;

// Keeps every vector index in memory, on a thread of its own: it loads them, follows their logs,
// links new points, sweeps dead ones, and saves the links. Searches are right whatever it has left
// undone, only slower. Thread-safe.
class VectorKeeper {
 public:
  explicit VectorKeeper(DatabaseContext& context);

  // It does nothing until this is called, once the catalog is loaded.
  void Start();

  const VectorMemory& memory() const { return memory_; }

  // Waits until the vectors that the index has now are linked, or that has failed or been stopped.
  // It returns at once for an index of another kind.
  void AwaitLinks(const IndexRef& index, const Progress& progress);
  // Adds "unlinked" and "memory_bytes" to the description of a vector index that is loaded.
  Value Describe(const Index& index, Value description) const;
  void CollectMetrics(MetricsWriter& out) const;

 private:
  // What the thread remembers of one index.
  struct Charge {
    IndexRef ref;
    std::shared_ptr<const VectorIndex> index;
    uint64_t changes_saved = 0;
    int64_t retry_at_ms = 0;       // after a failure to load or follow
    int64_t retry_save_at_ms = 0;  // after a failure to save
  };

  void Run(const std::stop_token& stop);
  // Null unless it is a vector index, and still there.
  IndexPtr Find(const IndexRef& index) const;
  void ListCharges(const Moment& moment);
  // Null if it cannot be loaded now.
  std::shared_ptr<VectorCopy> Refresh(Charge& charge, const Snapshot& snapshot,
                                      const std::stop_token& stop);
  // Works for a moment. True if more is to be done.
  bool Tend(Charge& charge, VectorCopy& copy, const std::stop_token& stop);
  Status Save(const Charge& charge, const VectorCopy& copy, const std::stop_token& stop);

  DatabaseContext& context_;
  VectorMemory memory_;
  std::map<VectorMemory::Key, Charge> charges_;
  std::atomic<uint64_t> rounds_ = 0;  // in each, every index is refreshed
  std::atomic<bool> started_ = false;
  PeriodicTask task_;
};

}  // namespace themis
