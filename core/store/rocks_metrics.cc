#include "core/store/rocks_metrics.h"

#include <rocksdb/cache.h>

namespace themis {
namespace {

double Ratio(uint64_t part, uint64_t whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace

void CollectRocksMetrics(const View& view, const Tuning& tuning, MetricsWriter& out) {
  const auto count = [&](rocksdb::Tickers ticker) {
    return tuning.statistics()->getTickerCount(ticker);
  };
  const uint64_t written = count(rocksdb::BYTES_WRITTEN);
  const uint64_t flushed = count(rocksdb::FLUSH_WRITE_BYTES);
  const uint64_t compacted = count(rocksdb::COMPACT_WRITE_BYTES);
  const uint64_t hits = count(rocksdb::BLOCK_CACHE_HIT);
  const uint64_t misses = count(rocksdb::BLOCK_CACHE_MISS);
  out.Counter("rocksdb_written_bytes_total", "Bytes of commits", written);
  out.Counter("rocksdb_flush_bytes_total", "Bytes that flushes wrote", flushed);
  out.Counter("rocksdb_compaction_read_bytes_total", "Bytes that compactions read",
              count(rocksdb::COMPACT_READ_BYTES));
  out.Counter("rocksdb_compaction_write_bytes_total", "Bytes that compactions wrote", compacted);
  out.Gauge("rocksdb_write_amplification", "Bytes of tables written for each byte flushed",
            Ratio(flushed + compacted, flushed));
  out.Counter("rocksdb_block_cache_hits_total", "Blocks found in the cache", hits);
  out.Counter("rocksdb_block_cache_misses_total", "Blocks not found in the cache", misses);
  out.Gauge("rocksdb_block_cache_hit_rate", "Share of blocks found in the cache since the start",
            Ratio(hits, hits + misses));
  const uint64_t record_hits = count(rocksdb::ROW_CACHE_HIT);
  const uint64_t record_misses = count(rocksdb::ROW_CACHE_MISS);
  out.Counter("record_cache_hits_total", "Reads by key that needed no block", record_hits);
  out.Counter("record_cache_misses_total", "Reads by key that went to RocksDB", record_misses);
  out.Gauge("record_cache_hit_rate", "Share of reads by key that needed no block, since the start",
            Ratio(record_hits, record_hits + record_misses));
  out.Gauge("rocksdb_block_cache_bytes", "Memory in cached blocks and records, and memtables",
            static_cast<double>(tuning.cache()->GetUsage()));
  out.Counter("rocksdb_stall_microseconds_total", "Time that writes waited for compaction",
              count(rocksdb::STALL_MICROS));

  const auto gauge = [&](std::string_view name, std::string_view help, const std::string& key) {
    uint64_t value = 0;
    if (view.instance->db().GetAggregatedIntProperty(key, &value)) {
      out.Gauge(name, help, static_cast<double>(value));
    }
  };
  using Properties = rocksdb::DB::Properties;
  gauge("rocksdb_memtable_bytes", "Memory in memtables", Properties::kSizeAllMemTables);
  gauge("rocksdb_table_bytes", "Size of the live tables", Properties::kLiveSstFilesSize);
  gauge("rocksdb_pending_compaction_bytes", "Estimated compaction backlog",
        Properties::kEstimatePendingCompactionBytes);
}

}  // namespace themis
