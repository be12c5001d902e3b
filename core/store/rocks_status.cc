#include "core/store/rocks_status.h"

#include <string>

namespace themis {
namespace {

// RocksDB rewraps errors and keeps only their text, so the code travels in it.
std::string Tag(Code code) { return fmt::format("[{}] ", CodeName(code)); }

}  // namespace

rocksdb::IOStatus ToRocks(const Status& status) {
  if (status) return rocksdb::IOStatus::OK();
  const Error& error = status.error();
  if (error.code() == Code::kNotFound) return rocksdb::IOStatus::PathNotFound(error.message());
  return rocksdb::IOStatus::IOError(Tag(error.code()) + error.message());
}

Status FromRocks(const rocksdb::Status& status) {
  if (status.ok()) return {};
  if (status.IsManualCompactionPaused()) return Error(Code::kCancelled, "compaction was cancelled");
  if (status.IsIncomplete()) return Error(Code::kWouldBlock, "not cached");
  const std::string text = status.ToString();
  for (const Code code :
       {Code::kDataLost, Code::kDiskFull, Code::kUnsupportedFormat, Code::kUnavailable}) {
    const std::string tag = Tag(code);
    if (const size_t at = text.find(tag); at != std::string::npos) {
      return Error(code, "{}", text.substr(at + tag.size()));
    }
  }
  if (status.IsNoSpace()) return Error(Code::kDiskFull, "{}", text);
  if (status.IsCorruption()) return Error(Code::kDataLost, "{}", text);
  return Error(Code::kUnavailable, "the storage engine failed: {}", text);
}

}  // namespace themis
