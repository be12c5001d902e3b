// A vector index's graph as it is kept in the store. Points are named by their fingerprints, so
// whatever was saved can be matched with whatever vectors the index has later.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/index/vector/hnsw_graph.h"
#include "core/index/vector/vector_index.h"
#include "core/store/snapshot.h"
#include "core/store/transaction.h"

namespace themis {

// Says which chunks make up the saved graph. It is written after them.
struct LinksHead {
  // An index that has never saved reads as the default.
  static Result<LinksHead> Load(const Snapshot& snapshot, const VectorIndex& index);
  // Also removes older chunks, and the log through `log_floor`.
  void Publish(Transaction& transaction, const VectorIndex& index) const;

  Version version = 0;    // that the graph had followed the log to
  Version log_floor = 0;  // the log has every commit after this one
  uint64_t chunks = 0;
};

struct SavedPoint {
  PointNumber number = 0;
  uint64_t fingerprint = 0;
  PointLinks links;
};

// A chunk is any number of these.
void AppendSavedPoint(std::string& chunk, const SavedPoint& point);
std::string LinksChunkKey(const VectorIndex& index, Version version, uint64_t chunk);

// Puts the saved graph into an empty one. A saved point that the table lacks is added to it as a
// dead one. Fails with kCorruption before anything has changed.
Status RestoreLinks(const Snapshot& snapshot, const VectorIndex& index, const LinksHead& head,
                    PointTable& table, HnswGraph& graph);

}  // namespace themis
