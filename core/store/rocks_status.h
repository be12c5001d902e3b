// Errors on their way into and out of RocksDB.
#pragma once

#include <rocksdb/io_status.h>
#include <rocksdb/status.h>

#include "core/base/result.h"

namespace themis {

// kDataLost, kDiskFull and kUnsupportedFormat survive the round trip. Other failures come back as
// kUnavailable.
rocksdb::IOStatus ToRocks(const Status& status);
Status FromRocks(const rocksdb::Status& status);

// Hands a result's value to RocksDB through an output parameter.
template <typename T, typename Take>
rocksdb::IOStatus Deliver(Result<T> result, Take take) {
  if (!result) return ToRocks(result.error());
  take(std::move(*result));
  return rocksdb::IOStatus::OK();
}

}  // namespace themis
