// What the store keeps about itself in the system family, and how it names column families.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/store/family.h"

namespace themis {

// The highest version, as eight bytes. Every commit writes it.
inline constexpr std::string_view kVersionKey{"\0v", 2};
// The highest family id ever given out.
inline constexpr std::string_view kLastFamilyKey{"\0l", 2};
// Followed by a family id. These records, not RocksDB's list, say which families exist.
inline constexpr std::string_view kFamilyKeyPrefix{"\0f", 2};
// One byte: the format of all of the above.
inline constexpr std::string_view kFormatKey{"\0\0", 2};
inline constexpr char kStoreFormat = 1;

using FamilySpecs = std::map<FamilyId, FamilySpec>;

std::string FamilyKey(FamilyId family);
std::string EncodeFamilySpec(const FamilySpec& spec);
Result<FamilyInfo> DecodeFamily(std::string_view key, std::string_view value);

// RocksDB's events name only the column family, so its name says what a file's policy needs.
std::string ColumnFamilyName(FamilyId family, const FamilySpec& spec);
// Leaves the compaction settings at their defaults.
std::optional<FamilyInfo> ParseColumnFamilyName(std::string_view name);

}  // namespace themis
