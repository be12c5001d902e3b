// Turns the runs of a plan into the ids of documents, each once.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/query/collection_reader.h"
#include "core/query/cursor.h"
#include "core/query/plan.h"
#include "core/query/sort_order.h"

namespace themis {

// Everything it refers to outlives whatever is made from it.
struct Traversal {
  const CollectionReader& reader;
  const SortOrder& order;
  // A stream skips as much as it cheaply can of what comes up to here. Its last value is an id.
  const std::optional<Cursor>& after;
  size_t memory_bytes = 0;
};

class IdStream {
 public:
  virtual ~IdStream() = default;

  // Does a bounded amount of work, and appends up to `wanted` ids: perhaps none. False at the end.
  virtual Result<bool> Fill(size_t wanted, std::vector<std::string>& ids) = 0;

  uint64_t keys_read() const { return keys_read_; }

 protected:
  uint64_t keys_read_ = 0;
};

// The ids come in as much of the order as the plan has, and an order by id alone is always kept.
std::unique_ptr<IdStream> OpenIds(const Traversal& traversal, const Plan& plan);

// The ranges of an ordered plan's run that come after the cursor, for a walk in its direction.
std::vector<KeyRange> RangesAfterCursor(const Traversal& traversal, const Plan& plan,
                                        const KeyRun& run);

}  // namespace themis
