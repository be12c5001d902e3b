// Fills an index while writes go on. Each step is a commit that indexes the next few documents and
// stores how far it got. Writers keep the entries of the documents up to there, and leave the rest
// to the build. So there is no log to catch up with, and a build goes on after a restart.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/jobs.h"
#include "core/base/result.h"
#include "core/database/context.h"

namespace themis {

// Still means the same index after names have been dropped and used again.
struct IndexRef {
  std::string collection;
  FamilyId family = 0;
  uint32_t id = 0;

  // Families are never reused, so the name adds nothing.
  bool operator<(const IndexRef& other) const {
    return std::pair(family, id) < std::pair(other.family, other.id);
  }
};

// Runs until the index is ready and has replaced any older one of its name. A failure leaves the
// index as far as it got.
Status BuildIndex(DatabaseContext& context, const IndexRef& index, const Progress& progress);

// Removes the index with its entries, unless it is ready or gone.
Status AbandonIndex(DatabaseContext& context, const IndexRef& index);

// Empties every index of a collection, and gives those that are then to be built.
Result<std::vector<IndexRef>> ResetIndexes(DatabaseContext& context, const Collection& collection);

// Removes the index or view of that name with its entries, and any replacement being built.
Result<Version> DropIndex(DatabaseContext& context, std::string_view collection,
                          IndexClass index_class, std::string_view name);

}  // namespace themis
