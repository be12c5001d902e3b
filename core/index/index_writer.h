#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/index/collection_state.h"
#include "core/index/index.h"
#include "core/store/transaction.h"

namespace themis {

// Turns one document's entries in one index from `before` into `after`, and touches none that stay.
// The caller has made sure that no other document holds a claim in `after`.
Status ReplaceEntries(Transaction& transaction, const Index& index, std::string_view id,
                      IndexEntries before, IndexEntries after, IndexState& state);

// A claim that another document holds.
struct Conflict {
  std::string key;
  std::string holder;
};

Result<std::vector<Conflict>> FindConflicts(Transaction& transaction, FamilyId family,
                                            std::string_view id, const IndexEntries& entries);

// The kUniqueViolation for a document that wants a claim. It names both documents.
Error ConflictError(const Index& index, std::string_view id, const Conflict& conflict);

}  // namespace themis
