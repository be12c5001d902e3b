// RocksDB's options, worked out from the store's.
#pragma once

#include <rocksdb/options.h>
#include <rocksdb/statistics.h>

#include <memory>

#include "core/store/family.h"
#include "core/store/store_options.h"

namespace themis {

// Holds the cache and the counters, which last through reopens.
class Tuning {
 public:
  explicit Tuning(const StoreOptions& options);

  rocksdb::DBOptions ForDatabase() const;
  rocksdb::ColumnFamilyOptions ForFamily(const FamilySpec& spec) const;

  const std::shared_ptr<rocksdb::Cache>& cache() const { return cache_; }
  const std::shared_ptr<rocksdb::Statistics>& statistics() const { return statistics_; }

 private:
  const StoreOptions options_;
  const uint64_t memtables_bytes_;
  const std::shared_ptr<rocksdb::Cache> cache_;
  const std::shared_ptr<rocksdb::Statistics> statistics_;
  std::shared_ptr<rocksdb::TableFactory> tables_;
};

}  // namespace themis
