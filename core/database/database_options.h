#pragma once

#include <cstddef>
#include <cstdint>

#include "core/entity/value.h"
#include "core/filter/filter.h"

namespace themis {

struct DatabaseOptions {
  ValueLimits document;  // size and nesting
  FilterLimits filter;
  size_t max_batch_operations = 10'000;
  size_t max_collections = 1'000;
  size_t max_indexes = 64;  // for one collection, which may have as many views too
  size_t max_snapshots = 1'000;

  int64_t query_timeout_ms = 30'000;
  // For one query: its sort, its groups, and the page that it answers with.
  size_t query_memory_bytes = size_t{64} << 20;

  int64_t ttl_sweep_interval_ms = 60'000;
};

}  // namespace themis
