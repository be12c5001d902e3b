// A sealed blob as RocksDB reads it.
#pragma once

#include <rocksdb/file_system.h>

#include <memory>

#include "core/blob/io/blob_reader.h"
#include "core/store/read_watch.h"
#include "core/store/rocks_status.h"

namespace themis {

// Tells the scan on this thread of a failure, which RocksDB might not.
template <typename T>
Result<T> Reported(Result<T> result) {
  if (!result) ReadWatch::Report(FromRocks(ToRocks(result.error())).error());
  return result;
}

class TableFile final : public rocksdb::FSRandomAccessFile {
 public:
  explicit TableFile(std::unique_ptr<BlobReader> reader) : reader_(std::move(reader)) {}

  rocksdb::IOStatus Read(uint64_t offset, size_t size, const rocksdb::IOOptions&,
                         rocksdb::Slice* bytes, char* scratch,
                         rocksdb::IODebugContext*) const override {
    *bytes = {};
    return Deliver(Reported(reader_->Read(offset, size, scratch)), [&](size_t read) {
      *bytes = {scratch, read};
    });
  }

 private:
  const std::unique_ptr<BlobReader> reader_;
};

}  // namespace themis
