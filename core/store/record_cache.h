// Values that were read by key, so that the next read need not search memtables and tables. They
// are kept in slabs that age out of the block cache, and so within the memory budget.
#pragma once

#include <rocksdb/cache.h>
#include <rocksdb/statistics.h>
#include <rocksdb/types.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/store/record_table.h"

namespace themis {

// Serves one RocksDB instance. It holds only the newest value of a key, with a sequence number
// since which that has held, so one entry serves every snapshot from then on. Thread-safe.
class RecordCache {
 public:
  // A key of a column family, which RocksDB's id for it names.
  struct Place {
    uint32_t column_family = 0;
    std::string_view key;
  };

  // Hits and misses are counted as those of RocksDB's row cache, which is not in use.
  RecordCache(std::shared_ptr<rocksdb::Cache> cache, std::shared_ptr<rocksdb::Statistics> counts);

  // False if it does not know the value that a snapshot at `read_at` sees.
  bool Find(const Place& place, rocksdb::SequenceNumber read_at, std::string& value) const;
  // Quicker than Find() for each, because it waits for the memory of all at once.
  std::vector<std::optional<std::string>> FindMany(uint32_t column_family,
                                                   std::span<const std::string> keys,
                                                   rocksdb::SequenceNumber read_at) const;
  // Offers what a snapshot has read. That is dropped if the key may have been written since.
  void Offer(const Place& place, rocksdb::SequenceNumber read_at, std::string_view value);

  // Call these before a write that will have the sequence number `written_at` or a higher one.
  // Forget() gives true if it held the key.
  bool Forget(const Place& place, rocksdb::SequenceNumber written_at);
  void ForgetRange(std::string_view begin, std::string_view end,
                   rocksdb::SequenceNumber written_at);

 private:
  struct Shard;
  struct ChargedSlab;

  bool Holds(const RecordTable::Key& key, rocksdb::SequenceNumber read_at,
             std::string& value) const;

  const std::shared_ptr<rocksdb::Cache> cache_;
  const std::shared_ptr<rocksdb::Statistics> counts_;
  std::array<std::shared_ptr<Shard>, 16> shards_;
  // The latest range deletion, for each first byte of a key. Older entries there are void.
  std::array<std::atomic<rocksdb::SequenceNumber>, 256> cleared_at_{};
  // Most kinds of key, such as index entries, are never read singly. Until one with its first byte
  // is, a write counts as a range deletion, which spares it the search.
  std::array<std::atomic<bool>, 256> offered_{};
};

}  // namespace themis
