// Reads an appended blob, taking each frame from any copy that has it whole.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/blob/state/context.h"

namespace themis {

// For one thread at a time.
class LogReader {
 public:
  // Starts with the frame at `offset` in the copies' files.
  LogReader(BlobContext& context, BlobPtr blob, uint64_t offset = kHeaderBytes);

  uint64_t offset() const { return offset_; }

  // The next frame, with its header, or nothing if no copy has one. It lasts until the next call.
  // With `check_all`, every copy that lacks the frame is reported to the findings.
  std::optional<std::string_view> Next(bool check_all = false);

  // Once Next() has given nothing: kDataLost if the log is known to go on, or no copy can tell;
  // kOutcomeUnknown if it may go on in copies that are absent. Either names the targets it needs.
  Status CheckEnd();

  // The fragments that Next() has found a frame missing from.
  const std::set<FragmentId>& lacking() const { return lacking_; }

 private:
  struct Copy {
    Fragment fragment;
    DiskPtr disk;  // null if it is offline or the file is gone
    uint64_t start = 0;
    std::string window;
    bool ends_file = false;
  };

  // At least a frame's worth of the copy's bytes from `offset`, if it has that many.
  Result<std::string_view> BytesAt(Copy& copy, uint64_t offset);
  Result<bool> HasMarkAhead(Copy& copy);

  BlobContext& context_;
  const BlobPtr blob_;
  const uint32_t seed_;
  uint64_t offset_;
  std::vector<Copy> copies_;
  std::set<FragmentId> lacking_;
};

}  // namespace themis
