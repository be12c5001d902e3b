// A compressed blob is ZSTD frames of 64 KiB of its bytes each, then the size of every frame, so
// any range can be read without those before it.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"

namespace themis {

class ChunkCompressor {
 public:
  // Each gives the stored bytes that are ready.
  std::string Add(std::string_view bytes);
  std::string Finish();

 private:
  void CompressPending(std::string& out);

  std::string pending_;
  std::string sizes_;
};

// Thread-safe.
class ChunkDecompressor {
 public:
  using ReadStored = std::function<Status(uint64_t offset, size_t size, char* out)>;

  ChunkDecompressor(uint64_t size_bytes, uint64_t stored_bytes)
      : size_bytes_(size_bytes), stored_bytes_(stored_bytes) {}

  // The range must lie inside the blob.
  Status Read(const ReadStored& read, uint64_t offset, size_t size, char* out);

 private:
  Status LoadIndex(const ReadStored& read);

  const uint64_t size_bytes_;
  const uint64_t stored_bytes_;
  std::mutex mutex_;
  std::vector<uint64_t> starts_;  // of each frame, and the end of the last; fixed once loaded
};

}  // namespace themis
