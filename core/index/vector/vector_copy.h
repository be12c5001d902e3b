// One vector index in memory. A change reaches it in two steps. Following the log copies the new
// point, which is quick, and from then on searches compare it directly. Linking it into the graph
// is slow, and is left to the background.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <random>
#include <span>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include "core/base/result.h"
#include "core/index/vector/fair_mutex.h"
#include "core/index/vector/hnsw_graph.h"
#include "core/index/vector/nearest_neighbors.h"
#include "core/index/vector/point_table.h"
#include "core/index/vector/vector_index.h"
#include "core/store/snapshot.h"

namespace themis {

struct NearestQuery {
  std::span<const float> point;
  size_t count = 0;
  std::optional<size_t> ef;  // at least `count`; without it every point is compared
};

class VectorCopy {
 public:
  // The documents that have changed since a snapshot, which the copy cannot answer for.
  using Changed = std::vector<std::string>;
  struct Figures {
    size_t points = 0;
    size_t unlinked = 0;
    size_t dead = 0;
    size_t memory_bytes = 0;
    uint64_t ever_queued = 0;  // for linking
    uint64_t changes = 0;      // to points or links since it was loaded
  };

  // Reads every vector, and the saved links. Fails with kCancelled when stopped.
  static Result<std::shared_ptr<VectorCopy>> Load(std::shared_ptr<const VectorIndex> index,
                                                  const Snapshot& snapshot,
                                                  const std::stop_token& stop);
  explicit VectorCopy(std::shared_ptr<const VectorIndex> index);

  // These are thread-safe.

  // Takes in the commits up to the snapshot's. False if the log no longer has them all.
  Result<bool> Follow(const Snapshot& snapshot);
  Version version() const { return version_; }
  Figures figures() const;
  // Both take a version that has been followed, and give nothing if it is too long ago.
  // Adds the nearest `count` at least, if there are so many.
  std::optional<Changed> Nearest(Version version, const NearestQuery& query,
                                 NearestNeighbors& nearest) const;
  // Adds each of these documents that has a vector.
  std::optional<Changed> Measure(Version version, std::span<const float> point,
                                 std::span<const std::string> ids, NearestNeighbors& nearest) const;

  // These are for one thread at a time.

  // False if no point is waiting.
  bool LinkNext();
  // Takes the dead points out of the graph, and frees their memory.
  void Sweep(const std::stop_token& stop);
  // The next chunk of saved links, from the point `next`, which it advances. Empty at the end.
  std::string SaveFrom(PointNumber& next) const;

 private:
  // Calls `take` with the position and gap of each point that is no farther than the bound. It
  // returns the bound from then on.
  template <typename Take>
  void Compare(const float* point, std::span<const PointNumber> numbers, float bound,
               Take take) const;
  Status Apply(const Snapshot& snapshot, std::vector<std::string> ids);
  // Sorted. The caller holds `table_mutex_`.
  std::optional<std::vector<std::string>> ChangedSince(Version version) const;
  // Takes points out of the graph, and queues those that are alive to be linked afresh. False if it
  // was stopped, which leaves them in.
  bool Unlink(std::span<const PointNumber> numbers, const std::stop_token& stop);

  const std::shared_ptr<const VectorIndex> index_;

  std::mutex follow_mutex_;
  std::atomic<Version> version_ = 0;

  mutable FairSharedMutex table_mutex_;
  PointTable table_;
  // The latest changes, each with a version that is no earlier than its commit's.
  std::deque<std::pair<Version, std::string>> recent_;
  Version recent_floor_ = 0;  // it has all those after this

  // Is taken after `table_mutex_`. Holding that for writing is as good as holding both.
  mutable FairSharedMutex links_mutex_;
  HnswGraph graph_;
  std::deque<PointNumber> unlinked_;
  std::minstd_rand random_{std::random_device()()};
  uint64_t ever_queued_ = 0;
  uint64_t changes_ = 0;
};

}  // namespace themis
