#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <limits>
#include <stop_token>
#include <utility>

#include "core/base/clock.h"
#include "core/database/catalog.h"
#include "core/database/database_options.h"
#include "core/query/budget.h"
#include "core/store/store.h"

namespace themis {

// What the parts of a Database share. It outlives them all.
struct DatabaseContext {
  // For the database's own long work, which has no time limit.
  QueryBudget UnhurriedBudget(std::stop_token stop = {}) const {
    return {clock, std::numeric_limits<int64_t>::max() / 2, options.query_memory_bytes,
            std::move(stop)};
  }

  bool IsDamaged(FamilyId family) const {
    return std::ranges::count(store.DamagedFamilies(), family) != 0;
  }

  Store& store;
  const Clock& clock;
  const DatabaseOptions options;
  Catalog catalog{store, clock};
  std::atomic<uint64_t> documents_expired = 0;
};

}  // namespace themis
