#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <stop_token>

#include "core/database/context.h"

namespace themis {

// Frees the space of history and changes that are past their retention, which reads already leave
// out. It first raises a collection's floors, so that no later read expects what it removes, even
// if the retention grows or the clock is set back. Thread-safe.
class Pruner {
 public:
  enum class Extent : uint8_t {
    // Pruning reads a collection's whole history, so this waits for a tenth of the retention.
    kWhenWorthwhile,
    kEverything,
  };

  explicit Pruner(DatabaseContext& context) : context_(context) {}

  // Gives the number of versions of documents that it has removed. It leaves out damaged
  // collections, and one collection's failure does not stop the others.
  Result<uint64_t> Prune(Extent extent, const std::stop_token& stop = {});

  void CollectMetrics(MetricsWriter& out) const;

 private:
  // The versions up to which this process has pruned a collection.
  struct Done {
    Version history = 0;
    Version values = 0;
  };
  struct Pass;

  Status PruneHistory(const Pass& pass, Done& done);
  Status PruneChanges(const Pass& pass, Done& done);
  // Removes the keys of a kind up to a version from these families, and gives their number.
  Result<uint64_t> RemoveUpTo(const Pass& pass, KeyKind kind, Version last,
                              const std::vector<FamilyId>& families);

  DatabaseContext& context_;
  std::mutex mutex_;
  std::map<FamilyId, Done> done_;
  std::atomic<uint64_t> versions_pruned_ = 0;
};

}  // namespace themis
