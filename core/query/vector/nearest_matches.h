#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/query/execution.h"
#include "core/query/search/ranker.h"
#include "core/query/vector/vector_source.h"

namespace themis {

// Exact search from the filter's side: it finds every document that matches, and measures each.
// The arguments outlive it.
class NearestMatches final : private DocumentSink {
 public:
  // Without a source, it takes the vectors from the documents.
  NearestMatches(const RankRequest& request, const VectorIndex& index, const VectorSource* source,
                 std::span<const float> point);

  // Goes on until it has done this much work in all, as Execution::work() counts. True when it has
  // finished.
  Result<bool> Advance(uint64_t most_work);
  // A guess, from the room that the keys to be read take in the store.
  Result<bool> SeemsSelective();
  std::vector<Neighbor> Take() { return nearest_.Take(); }

 private:
  Status Start();
  Result<bool> Step();
  uint64_t work() const { return execution_ ? execution_->work() : keys_read_; }

  Result<bool> Accept(const StoredDocument& document) override;
  bool Reads(std::string_view field) const override;

  const RankRequest& request_;
  const VectorIndex& index_;
  const VectorSource* source_;
  std::span<const float> point_;
  NearestNeighbors nearest_;
  std::vector<std::string> unmeasured_;

  const SortOrder by_id_;
  const std::optional<Cursor> from_start_;
  std::optional<Plan> plan_;
  // One of these finds the matches.
  std::optional<Execution> execution_;
  std::span<const KeyRun> covering_runs_;   // those that are left
  std::optional<RangeWalk> covering_keys_;  // of the first of them
  uint64_t keys_read_ = 0;
};

}  // namespace themis
