// The vocabulary of policies. Values are stored, so new ones go at the end.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace themis {

enum class BlobType : uint8_t {
  kSstL0,
  kSstL1,
  kSstL2Plus,
  kWal,
  kManifest,
  kMetadata,
  kIndexVector,
  kIndexGraph,
  kIndexFts,
  kBlobLarge,
  kCustom,
};
enum class Tier : uint8_t { kHot, kWarm, kCold, kArchive };
enum class RedundancyMode : uint8_t { kMirror, kParity, kNone };
enum class Priority : uint8_t { kCritical, kHigh, kNormal, kLow, kEphemeral };
enum class ReadPreference : uint8_t { kNearest, kPrimary, kRoundRobin };

template <size_t N>
using Names = std::array<std::string_view, N>;

inline constexpr Names<11> kBlobTypeNames = {
    "SST_L0",       "SST_L1",      "SST_L2_PLUS", "WAL",        "MANIFEST", "METADATA",
    "INDEX_VECTOR", "INDEX_GRAPH", "INDEX_FTS",   "BLOB_LARGE", "CUSTOM"};
inline constexpr Names<4> kTierNames = {"hot", "warm", "cold", "archive"};
inline constexpr Names<3> kModeNames = {"MIRROR", "PARITY", "NONE"};
inline constexpr Names<5> kPriorityNames = {"CRITICAL", "HIGH", "NORMAL", "LOW", "EPHEMERAL"};
inline constexpr Names<3> kReadPreferenceNames = {"NEAREST", "PRIMARY", "ROUND_ROBIN"};

constexpr std::string_view NameOf(BlobType type) {
  return kBlobTypeNames.at(static_cast<size_t>(type));
}
constexpr std::string_view NameOf(Tier tier) { return kTierNames.at(static_cast<size_t>(tier)); }
constexpr std::string_view NameOf(RedundancyMode mode) {
  return kModeNames.at(static_cast<size_t>(mode));
}
constexpr std::string_view NameOf(Priority priority) {
  return kPriorityNames.at(static_cast<size_t>(priority));
}
constexpr std::string_view NameOf(ReadPreference preference) {
  return kReadPreferenceNames.at(static_cast<size_t>(preference));
}

// Every collection depends on the blobs of these types.
constexpr bool IsShared(BlobType type) {
  return type == BlobType::kWal || type == BlobType::kManifest || type == BlobType::kMetadata;
}

}  // namespace themis
