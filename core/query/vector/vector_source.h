#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/index/vector/vector_copy.h"
#include "core/index/vector/vector_memory.h"
#include "core/query/budget.h"
#include "core/store/snapshot.h"

namespace themis {

// An index's vectors as one snapshot has them, those of expired documents included. It reads the
// copy in memory where that can answer, and otherwise the stored entries. The arguments outlive it.
class VectorSource {
 public:
  static Result<VectorSource> Open(const Snapshot& snapshot, const VectorIndex& index,
                                   const VectorMemory& memory, const QueryBudget& budget);

  // Nearest first. There are fewer than `count` only if the index has no more.
  Result<std::vector<Neighbor>> Nearest(const NearestQuery& query) const;
  // Adds each of these documents that has a vector.
  Status Measure(std::span<const float> point, std::span<const std::string> ids,
                 NearestNeighbors& nearest) const;

 private:
  VectorSource(const Snapshot& snapshot, const VectorIndex& index, const QueryBudget& budget)
      : snapshot_(snapshot), index_(index), budget_(budget) {}

  Status MeasureStored(std::span<const float> point, std::span<const std::string> ids,
                       NearestNeighbors& nearest) const;
  Status ScanStored(std::span<const float> point, NearestNeighbors& nearest) const;

  const Snapshot& snapshot_;
  const VectorIndex& index_;
  const QueryBudget& budget_;
  std::shared_ptr<const VectorCopy> copy_;  // or null
};

}  // namespace themis
