// Reads one encoding of a sealed blob. Every block is checked, and a bad one is made up from the
// other fragments and reported to the findings.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/blob/state/context.h"

namespace themis {

// Consecutive blocks of one fragment as they lie in its file, checksums included.
struct Blocks {
  std::shared_ptr<char[]> bytes;  // NOLINT(modernize-avoid-c-arrays)
  std::vector<bool> good;         // empty if nothing could be read
  bool tried = false;

  bool IsGood(size_t block) const { return block < good.size() && good[block]; }
};

struct BlockRange {
  uint64_t first = 0;
  size_t count = 0;
};

// Thread-safe.
class StripeReader {
 public:
  StripeReader(BlobContext& context, BlobPtr blob,
               ReadPreference preference = ReadPreference::kNearest);

  const BlobPtr& blob() const { return blob_; }
  uint64_t block_count() const { return BlockCount(payload_bytes_); }
  std::string_view Payload(const Blocks& blocks, BlockRange range, size_t block) const;

  // A range of the stored bytes. A healthy read touches only the fragments that hold it.
  Status Read(uint64_t offset, size_t size, char* out) const;

  // The result has an entry for each fragment. Recover() gives those `wanted` whole, or fails with
  // kDataLost or kUnavailable. Fetch() gives just what is in the files.
  Result<std::vector<Blocks>> Recover(std::span<const int> wanted, BlockRange range) const;
  Status Fetch(const Roster& roster, std::span<const int> indexes, BlockRange range,
               std::vector<Blocks>& fragments) const;

 private:
  size_t BytesOf(BlockRange range) const;
  void Check(int index, BlockRange range, size_t read_bytes, Blocks& blocks) const;
  std::vector<int> SearchOrder(const Roster& roster) const;
  void Decode(std::span<const int> wanted, BlockRange range, std::vector<Blocks>& fragments) const;
  Error Unreadable(const Roster& roster, const Status& obstacle) const;

  BlobContext& context_;
  const BlobPtr blob_;
  const ReadPreference preference_;
  const uint64_t payload_bytes_;  // of each fragment
  std::vector<std::string> names_;
  std::vector<uint32_t> seeds_;
  mutable std::atomic<uint32_t> turn_ = 0;
};

}  // namespace themis
