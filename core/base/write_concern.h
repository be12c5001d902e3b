#pragma once

#include <cstdint>
#include <string_view>

#include "core/base/result.h"

namespace themis {

// How many copies of the write-ahead log are synced before a write is acknowledged, weakest first.
enum class WriteConcern : uint8_t {
  kNone,       // written but not synced: survives a killed process, not a power cut
  kOne,        // the first copy to finish
  kMajority,   // more than half of the copies
  kAvailable,  // every copy that is online
  kAll,        // the same, and refused unless as many are online as the policy names
};

std::string_view WriteConcernName(WriteConcern concern);

// Takes a name in any letter case.
Result<WriteConcern> ParseWriteConcern(std::string_view name);

}  // namespace themis
