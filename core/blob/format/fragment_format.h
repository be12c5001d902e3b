// The bytes of a fragment: a header, then checksummed blocks (sealed) or frames (appended).
// docs/storage-format.md describes them.
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/blob/policy/layout.h"

namespace themis {

using BlobId = uint64_t;  // 48 random bits

// "blob_5f0c2e9a71d4"
std::string BlobName(BlobId id);
std::optional<BlobId> ParseBlobName(std::string_view name);

// Unique in a store's history: the start that wrote the fragment, and a count within that start.
struct FragmentId {
  uint64_t term = 0;
  uint64_t serial = 0;

  auto operator<=>(const FragmentId&) const = default;  // NOLINT(modernize-use-nullptr)
};

// "blob_5f0c2e9a71d4.3-17"
std::string FragmentFileName(BlobId blob, FragmentId id);
std::optional<FragmentId> ParseFragmentFileName(std::string_view name);

enum class FragmentKind : uint8_t { kSealed, kLog, kJournal };

// Says what a file is without the catalog's help.
struct FragmentHeader {
  FragmentKind kind = FragmentKind::kSealed;
  uint64_t store = 0;
  BlobId blob = 0;  // for a journal, its member
  uint32_t generation = 0;
  FragmentId id;
  int index = 0;
  Layout layout;
  bool compressed = false;

  bool operator==(const FragmentHeader&) const = default;
};

inline constexpr size_t kHeaderBytes = 64;

std::string EncodeHeader(const FragmentHeader& header);
// Reads the start of `bytes`. Fails with kCorruption or kUnsupportedFormat.
Result<FragmentHeader> DecodeHeader(std::string_view bytes);

// What a checksum covers besides its bytes and their offset, so that misplaced ones fail it. The
// copies of a log share a seed, and so are alike after their headers.
uint32_t ChecksumSeed(const FragmentHeader& header);

// A sealed fragment is blocks of payload, each followed by its checksum. The last may be short.
inline constexpr size_t kBlockPayloadBytes = 4096;
inline constexpr size_t kBlockBytes = kBlockPayloadBytes + 4;

constexpr uint64_t BlockCount(uint64_t payload_bytes) {
  return (payload_bytes + kBlockPayloadBytes - 1) / kBlockPayloadBytes;
}
constexpr uint64_t SealedFileBytes(uint64_t payload_bytes) {
  return kHeaderBytes + payload_bytes + 4 * BlockCount(payload_bytes);
}

uint32_t BlockChecksum(uint32_t seed, uint64_t number, std::string_view payload);
// `block` includes the checksum.
bool BlockIsIntact(uint32_t seed, uint64_t number, std::string_view block);

// An appended file is frames. One with no payload is a mark: it is written only after everything
// before it has been synced, so damage before a mark is never mistaken for a torn tail.
inline constexpr size_t kFrameHeaderBytes = 8;
inline constexpr size_t kMaxFramePayloadBytes = 8184;
inline constexpr size_t kMaxFrameBytes = kFrameHeaderBytes + kMaxFramePayloadBytes;

// Each appends to `out`, and `offset` is where the new bytes will lie in the file.
void AppendFrames(uint32_t seed, uint64_t offset, std::string_view payload, std::string& out);
void AppendMark(uint32_t seed, uint64_t offset, std::string& out);

// `bytes` start at `offset` in the file. The first gives the whole frame there, if it is intact.
std::optional<std::string_view> FrameAt(uint32_t seed, uint64_t offset, std::string_view bytes);
bool ContainsMark(uint32_t seed, uint64_t offset, std::string_view bytes);

uint32_t Crc32c(std::string_view bytes, uint32_t seed = ~0U);

}  // namespace themis
