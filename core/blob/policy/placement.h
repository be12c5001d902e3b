// Which targets a blob's fragments go to. A pure function.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "core/blob/policy/policy.h"

namespace themis {

// A target that can take a fragment.
struct TargetOffer {
  uint64_t id = 0;
  Tier tier = Tier::kHot;
  std::string_view zone;
  bool bucket = false;
  bool holds_fragment = false;  // of this blob, so choosing it saves a move
  double fill = 0;              // from 0 to 1
};

struct Placement {
  Layout layout;
  std::vector<uint64_t> targets;  // one for each fragment; empty if there is no candidate
};

// Gives the policy's layout, or the nearest that the candidates allow. No directory gets two
// fragments. A tier with too few borrows from the nearest directory tiers. `salt` breaks ties.
Placement Place(const Policy& policy, std::span<const TargetOffer> candidates, uint64_t salt);

// The first of the targets that is a bucket in a zone with no directory, or null. A bucket that
// names no zone is one of its own.
const TargetOffer* FindZoneBucket(std::span<const TargetOffer> targets);

// Whether the fragments outside any one zone are enough. There is a zone for each good fragment.
bool SurvivesAnyZone(const Layout& layout, std::span<const std::string_view> zones);

}  // namespace themis
