// Readers of a blob's bytes. Errors are kDataLost and kUnavailable; they never give wrong bytes.
#pragma once

#include <memory>
#include <mutex>

#include "core/blob/format/chunk_compression.h"
#include "core/blob/io/log_reader.h"
#include "core/blob/io/segments.h"
#include "core/blob/io/stripe_reader.h"

namespace themis {

// Reads a sealed blob anywhere, and follows it through repairs and new encodings. Thread-safe.
class BlobReader {
 public:
  // Reads for upkeep do not count as use of the blob.
  enum class Purpose : uint8_t { kUse, kUpkeep };

  BlobReader(BlobContext& context, const BlobPtr& blob, Purpose purpose);

  uint64_t size() const { return size_bytes_; }
  // Gives fewer bytes than asked only at the end.
  Result<size_t> Read(uint64_t offset, size_t size, char* out) const;

 private:
  struct Encoding {
    Encoding(BlobContext& context, const BlobPtr& blob, ReadPreference preference)
        : stripes(context, blob, preference), chunks(blob->size_bytes, blob->stored_bytes) {}

    StripeReader stripes;
    ChunkDecompressor chunks;
  };

  std::shared_ptr<Encoding> Current() const;

  BlobContext& context_;
  const BlobId id_;
  const uint64_t size_bytes_;
  const std::shared_ptr<BlobActivity> activity_;  // null for upkeep
  mutable std::mutex mutex_;
  mutable BlobPtr blob_;
  mutable std::shared_ptr<Encoding> encoding_;
  mutable uint64_t rings_ = 0;  // of the bell, when the encoding was last checked
};

// Reads any blob from start to end. For one thread at a time.
class BlobStream {
 public:
  BlobStream(BlobContext& context, const BlobPtr& blob, Retirement::Hold hold = nullptr);

  // Gives fewer bytes than asked only at the end, or before an error that the next call gives. For
  // a log, that may be kOutcomeUnknown: see LogReader::CheckEnd().
  Result<size_t> Read(size_t size, char* out);

 private:
  void NextFrame();

  const Retirement::Hold hold_;
  // Of a mirrored log in a cluster. A deposed leader may have written more, which never counts.
  std::optional<uint64_t> committed_bytes_;
  std::optional<BlobReader> sealed_;
  std::optional<LogReader> log_;
  std::optional<SegmentReader> segments_;
  std::string segment_;
  uint64_t offset_ = 0;
  std::string_view frame_;  // what is left of the last frame or segment
  std::optional<Status> end_;
};

}  // namespace themis
