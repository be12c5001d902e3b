#pragma once

#include <cstdint>
#include <string>

#include "core/base/clock.h"

namespace themis {

class BlobRedundancyManager;

enum class Compression : uint8_t { kNone, kLz4, kZstd };

struct StoreOptions {
  // Where the files live: as blobs, or if `blobs` is null, in a plain directory with no redundancy.
  // The manager outlives the store.
  BlobRedundancyManager* blobs = nullptr;
  std::string plain_directory;

  const Clock* clock = &SystemClock();

  // A WAL stays until the Backups of this store have let go of it.
  bool hold_wals = false;

  // One budget for the block cache, table indexes and memtables.
  uint64_t memory_bytes = uint64_t{512} << 20;
  // Commits beyond this many waiting are refused with kOverloaded.
  uint32_t max_waiting_commits = 20'000;

  // RocksDB's tuning. A zero size follows from the memory budget.
  uint64_t block_cache_bytes = 0;
  uint64_t memtable_bytes = 0;  // for one family
  uint64_t max_wal_bytes = 0;
  uint64_t table_bytes = uint64_t{64} << 20;
  double bloom_bits_per_key = 10;  // 0 for no filter
  int background_jobs = 2;
  uint64_t rate_limit_bytes_per_second = 0;  // for flushes and compactions; 0 for no limit
  Compression compression = Compression::kLz4;
  bool compacts = true;
};

}  // namespace themis
