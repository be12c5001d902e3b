// A place in a log that may still be growing, from which to read what has been added since.
#pragma once

#include <functional>
#include <string_view>

#include "core/blob/state/context.h"

namespace themis {

// It keeps its place when the log is closed, sealed or moved. For one thread at a time.
class LogCursor {
 public:
  using Consumer = std::function<Status(std::string_view bytes)>;

  // Hands over the bytes up to the length that `log` records, a few MiB at a time, and moves past
  // those that `consume` has accepted.
  Status Advance(BlobContext& context, const BlobPtr& log, const Consumer& consume);

  uint64_t offset() const { return offset_; }

 private:
  Status AdvanceInFrames(BlobContext& context, const BlobPtr& log, const Consumer& consume);

  uint64_t offset_ = 0;
  uint64_t frame_offset_ = kHeaderBytes;  // the same place in the files of a mirrored log
};

// Whether `a` was begun before `b`. They are of one type.
bool IsEarlierLog(const BlobRecord& a, const BlobRecord& b);

}  // namespace themis
