// A log in a bucket, where nothing can be appended to: a series of objects, each with the next run
// of its bytes. They are the fragments of a blob in the form kSegmented.
#pragma once

#include <deque>
#include <string>

#include "core/blob/state/context.h"

namespace themis {

// The record of `log` with no bytes yet.
BlobRecord EmptySegmentedLog(BlobRecord log);

// Appends to one log. Now and then it rewrites the latest small segments as one, so that a log has
// about a segment for each MiB however it was written. For one thread at a time.
class SegmentWriter {
 public:
  // Gives the record with these bytes added, once they are durable in `bucket`. Segments that the
  // new record lacks are the caller's to remove. After a failure, `log` is still good to go on
  // from.
  Result<BlobRecord> Append(BlobContext& context, BlobRecord log, std::string_view bytes,
                            MemberId bucket, FragmentClaims& claims);

 private:
  std::string tail_;  // the bytes of the last `tail_segments_` segments
  size_t tail_segments_ = 0;
};

// Reads onwards from an offset, several segments at a time. For one thread at a time.
class SegmentReader {
 public:
  SegmentReader(BlobContext& context, BlobPtr log, uint64_t offset = 0);

  // The rest of the next segment, or no bytes at the end. Fails with kDataLost or kUnavailable.
  Result<std::string> Next();

 private:
  void FetchAhead();

  BlobContext& context_;
  const BlobPtr log_;
  size_t next_ = 0;     // the first segment that has not been fetched
  uint64_t start_ = 0;  // of that segment, in the log
  uint64_t skip_ = 0;
  std::deque<Result<std::string>> fetched_;
};

}  // namespace themis
