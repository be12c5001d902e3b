#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "core/entity/value.h"
#include "core/filter/filter.h"

namespace themis {

class BlobRedundancyManager;

// What the configuration folder says about collections.
struct ConfigFiles {
  // Missing for a collection with no file.
  ValueView Of(std::string_view name) const {
    const auto found = collections.find(name);
    return found == collections.end() ? ValueView() : found->second.view();
  }

  std::map<std::string, Value, std::less<>> collections;  // as CollectionSettings::Parse() takes
  std::string key_file;                                   // empty for none
};

struct DatabaseOptions {
  // Under the store, and as long-lived. Without it no redundancy policy can be met.
  BlobRedundancyManager* blobs = nullptr;
  ConfigFiles files;  // at the start

  ValueLimits document;  // size and nesting
  FilterLimits filter;
  size_t max_batch_operations = 10'000;
  size_t max_collections = 1'000;
  size_t max_indexes = 64;  // for one collection, which may have as many views too
  size_t max_snapshots = 1'000;
  size_t max_dimensions = 4'096;  // of a vector index

  int64_t query_timeout_ms = 30'000;
  // For one query: its sort, its groups, and the page that it answers with.
  size_t query_memory_bytes = size_t{64} << 20;
  // For the edges of recently visited vertices, of all graph indexes together.
  size_t graph_cache_bytes = size_t{64} << 20;

  int64_t ttl_sweep_interval_ms = 60'000;
};

}  // namespace themis
