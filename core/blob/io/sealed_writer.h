// Encodes a stream of bytes as a sealed blob. Its memory is bounded by the stripe, not the file.
#pragma once

#include <optional>

#include "core/blob/format/chunk_compression.h"
#include "core/blob/format/erasure_code.h"
#include "core/blob/io/fragment_writer.h"

namespace themis {

// For one thread at a time.
class SealedWriter {
 public:
  // `blob` gives the identity, generation, layout and compression. There is a target for each
  // fragment.
  SealedWriter(BlobContext& context, BlobRecord blob, std::span<const MemberId> targets);

  uint64_t size() const { return blob_.size_bytes; }

  // Fails once too few fragments are left to hold the blob.
  Status Append(std::string_view bytes);
  // Ends the blob, and lets the disks sync in the background.
  void StartSync();
  // Waits for every fragment. Those that failed have no member; if too many did, or any with
  // `need_all`, it is an error. Commit the record before this writer is destroyed.
  Result<BlobRecord> Finish(bool need_all);

 private:
  Status Store(std::string_view bytes);
  void WriteStripe();

  BlobRecord blob_;
  FragmentWriter fragments_;
  std::optional<ChunkCompressor> compressor_;
  std::optional<ErasureCoder> coder_;
  std::string stripe_;
  uint64_t unpaced_bytes_ = 0;
  bool ended_ = false;
};

}  // namespace themis
