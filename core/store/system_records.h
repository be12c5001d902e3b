// What the store keeps about itself in the system family, and how it names column families.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/coding.h"
#include "core/base/result.h"
#include "core/store/family.h"

namespace themis {

// The highest version, as eight bytes. Every commit writes it.
inline constexpr std::string_view kVersionKey{"\0v", 2};
// The highest family id ever given out.
inline constexpr std::string_view kLastFamilyKey{"\0l", 2};
// Followed by a family id. These records, not RocksDB's list, say which families exist.
inline constexpr std::string_view kFamilyKeyPrefix{"\0f", 2};
// The store's first version. A restore keeps it, so it tells whose backups a location holds.
inline constexpr std::string_view kBirthKey{"\0b", 2};
// The id of a family that is being emptied.
inline constexpr std::string_view kDiscardKey{"\0d", 2};
// For each restore: the version that it ended at, and the first that could follow it.
inline constexpr std::string_view kAbandonedKey{"\0a", 2};
// One byte: the format of all of the above.
inline constexpr std::string_view kFormatKey{"\0\0", 2};
inline constexpr char kStoreFormat = 1;

using FamilySpecs = std::map<FamilyId, FamilySpec>;

template <typename Unsigned>
std::string EncodeNumber(Unsigned number) {
  std::string bytes;
  PutFixed(bytes, number);
  return bytes;
}

std::string FamilyKey(FamilyId family);
FamilyId FamilyOfKey(std::string_view key);
std::string EncodeFamilySpec(const FamilySpec& spec);
Result<FamilyInfo> DecodeFamily(std::string_view key, std::string_view value);

// RocksDB's events name only the column family, so its name says what a file's policy needs.
std::string ColumnFamilyName(FamilyId family, const FamilySpec& spec);
// Leaves the compaction settings at their defaults.
std::optional<FamilyInfo> ParseColumnFamilyName(std::string_view name);

}  // namespace themis
