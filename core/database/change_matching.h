// Updates or deletes every document that matches a filter.
#pragma once

#include <cstdint>
#include <optional>
#include <stop_token>
#include <string>

#include "core/base/result.h"
#include "core/database/database.h"
#include "core/database/write.h"
#include "core/query/planner.h"

namespace themis {

struct BulkChange {
  std::string collection;
  Filter filter;
  std::optional<Patch> patch;  // without one, the documents are deleted
  IndexChoice index;
  std::optional<WriteConcern> concern;
  bool may_weaken = true;
  Action deletion = Action::kDelete;  // or kSoftDelete or kPurge
};

struct BulkChangeResult {
  uint64_t matched = 0;
  uint64_t changed = 0;
  Version version = 0;
};

// Finds the documents in one snapshot, so it meets each once, and changes them a few hundred to a
// commit if they still match. The time limit starts again with each commit. It stops at the first
// failure, whose error tells how far it got: "matched" and "modified", or "deleted".
Result<BulkChangeResult> ChangeMatching(Database& database, const BulkChange& change,
                                        std::stop_token stop = {});

}  // namespace themis
