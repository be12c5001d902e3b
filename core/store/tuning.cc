#include "core/store/tuning.h"

#include <rocksdb/cache.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/rate_limiter.h>
#include <rocksdb/table.h>
#include <rocksdb/utilities/table_properties_collectors.h>
#include <rocksdb/write_buffer_manager.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "core/base/log.h"

namespace themis {
namespace {

constexpr uint64_t kMiB = 1 << 20;

// Takes the place of RocksDB's LOG file. Failures that matter are reported by the store itself.
class DebugLogger final : public rocksdb::Logger {
 public:
  DebugLogger() : Logger(rocksdb::InfoLogLevel::WARN_LEVEL) {}

  using Logger::Logv;
  void LogHeader(const char* /*format*/, va_list /*arguments*/) override {}
  void Logv(const char* format, va_list arguments) override {
    std::array<char, 512> text{};
    if (vsnprintf(text.data(), text.size(), format, arguments) > 0) {
      LogDebug("rocksdb: {}", text.data());
    }
  }
};

// Memtables are charged to the cache. The last quarter of the budget is left for what is not:
// compactions, table readers, stripes and requests.
std::shared_ptr<rocksdb::Cache> NewCache(const StoreOptions& options, uint64_t memtables_bytes) {
  const uint64_t blocks_bytes =
      options.block_cache_bytes != 0 ? options.block_cache_bytes : options.memory_bytes / 2;
  return rocksdb::NewLRUCache(blocks_bytes + memtables_bytes, /*num_shard_bits=*/4);
}

// A large one means fewer tables to merge, but leaves less to the other families.
uint64_t WriteBufferBytes(uint64_t memtables_bytes) {
  return std::min(memtables_bytes / 2, std::clamp(memtables_bytes / 4, 64 * kMiB, 256 * kMiB));
}

rocksdb::CompressionType CompressionOf(Compression compression) {
  if (compression == Compression::kLz4) return rocksdb::kLZ4Compression;
  return compression == Compression::kZstd ? rocksdb::kZSTD : rocksdb::kNoCompression;
}

}  // namespace

Tuning::Tuning(const StoreOptions& options)
    : options_(options),
      memtables_bytes_(std::max(options.memory_bytes / 4, options.memtable_bytes)),
      cache_(NewCache(options, memtables_bytes_)),
      statistics_(rocksdb::CreateDBStatistics()) {
  statistics_->set_stats_level(rocksdb::StatsLevel::kExceptHistogramOrTimers);
  rocksdb::BlockBasedTableOptions table;
  table.block_cache = cache_;
  table.block_size = 16 << 10;  // scans gain more than reads by key lose, which have a cache
  table.cache_index_and_filter_blocks = true;
  table.pin_l0_filter_and_index_blocks_in_cache = true;
  // A table's whole filter can be megabytes, and each read of a key would load it again once the
  // cache could not keep them all.
  table.index_type = rocksdb::BlockBasedTableOptions::kTwoLevelIndexSearch;
  table.partition_filters = true;
  table.checksum = rocksdb::kXXH3;  // Debian's build has no hardware CRC32C
  table.data_block_index_type = rocksdb::BlockBasedTableOptions::kDataBlockBinaryAndHash;
  if (options.bloom_bits_per_key > 0) {
    table.filter_policy.reset(rocksdb::NewBloomFilterPolicy(options.bloom_bits_per_key));
  }
  tables_.reset(rocksdb::NewBlockBasedTableFactory(table));
}

rocksdb::DBOptions Tuning::ForDatabase() const {
  rocksdb::DBOptions db;
  db.create_if_missing = true;
  db.create_missing_column_families = true;
  db.info_log = std::make_shared<DebugLogger>();
  db.statistics = statistics_;
  db.stats_dump_period_sec = 0;
  db.stats_persist_period_sec = 0;
  db.write_buffer_manager = std::make_shared<rocksdb::WriteBufferManager>(memtables_bytes_, cache_);
  db.max_total_wal_size =
      options_.max_wal_bytes != 0 ? options_.max_wal_bytes : std::max(memtables_bytes_, 16 * kMiB);
  db.max_manifest_file_size = 16 * kMiB;
  db.max_background_jobs = options_.background_jobs;
  db.max_open_files = 8192;
  db.max_file_opening_threads = 1;
  db.allow_concurrent_memtable_write = false;  // there is one committer
  db.avoid_unnecessary_blocking_io = true;     // network threads release snapshots
  db.max_bgerror_resume_count = 0;             // the store reopens instead
  if (options_.rate_limit_bytes_per_second != 0) {
    db.rate_limiter.reset(
        rocksdb::NewGenericRateLimiter(static_cast<int64_t>(options_.rate_limit_bytes_per_second)));
  }
  return db;
}

rocksdb::ColumnFamilyOptions Tuning::ForFamily(const FamilySpec& spec) const {
  rocksdb::ColumnFamilyOptions family;
  family.table_factory = tables_;
  family.compression = CompressionOf(options_.compression);
  family.write_buffer_size =
      options_.memtable_bytes != 0 ? options_.memtable_bytes : WriteBufferBytes(memtables_bytes_);
  if (spec.role == FamilyRole::kSystem) {
    family.write_buffer_size = std::min<uint64_t>(family.write_buffer_size, 8 * kMiB);
  }
  family.arena_block_size = 64 << 10;  // a thousand idle families must not use up the budget
  family.max_write_buffer_number = 3;
  family.disable_auto_compactions = !options_.compacts;
  // Large values get files of their own, so that compactions do not copy them again and again.
  family.enable_blob_files =
      (spec.role == FamilyRole::kDocuments || spec.role == FamilyRole::kHistory) &&
      spec.compaction.style != CompactionStyle::kFifo;
  family.min_blob_size = kMiB;
  family.blob_file_size = options_.table_bytes;
  family.enable_blob_garbage_collection = true;
  // Long runs of deletions slow every scan until they are compacted away.
  family.table_properties_collector_factories.push_back(
      rocksdb::NewCompactOnDeletionCollectorFactory(/*sliding_window_size=*/8192,
                                                    /*deletion_trigger=*/4096));
  family.target_file_size_base = options_.table_bytes;
  family.max_bytes_for_level_base = 4 * options_.table_bytes;
  if (spec.compaction.style == CompactionStyle::kUniversal) {
    family.compaction_style = rocksdb::kCompactionStyleUniversal;
  } else if (spec.compaction.style == CompactionStyle::kFifo) {
    family.compaction_style = rocksdb::kCompactionStyleFIFO;
    family.compaction_options_fifo.max_table_files_size = spec.compaction.fifo_max_bytes;
    // Left at their defaults, these drop data after 30 days.
    family.ttl = 0;
    family.periodic_compaction_seconds = 0;
  }
  return family;
}

}  // namespace themis
