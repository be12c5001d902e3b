#pragma once

#include <compare>
#include <cstdint>
#include <limits>

#include "core/base/version.h"

namespace themis {

// The place of a change among those of all collections.
struct FeedPosition {
  Version version = 0;
  // Its number within its commit. The default comes after them all.
  uint32_t ordinal = std::numeric_limits<uint32_t>::max();

  auto operator<=>(const FeedPosition&) const = default;  // NOLINT(modernize-use-nullptr)
};

}  // namespace themis
