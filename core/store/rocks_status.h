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

}  // namespace themis
