// What the name of one of a store's files says about it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/blob/policy/names.h"

namespace themis {

// Exists while a restore is unfinished.
inline constexpr const char* kRestoreMarker = "RESTORING";
Error UnfinishedRestore();

// Begins the name of an earlier version of the manifest or the metadata.
inline constexpr std::string_view kKeptVersionPrefix = "kept-";

// The last part of a path.
std::string FileNameOf(std::string_view path);
// kWal or kManifest for a file that is appended to, and otherwise nothing.
std::optional<BlobType> LogTypeOf(std::string_view name);
inline bool IsWal(std::string_view name) { return LogTypeOf(name) == BlobType::kWal; }
// 12 for 000012.log and for MANIFEST-000012. Zero if the name has no number.
uint64_t FileNumberOf(std::string_view name);

}  // namespace themis
