#include "core/blob/policy/placement.h"

#include <algorithm>
#include <cstdlib>
#include <map>
#include <tuple>

namespace themis {
namespace {

uint64_t Mix(uint64_t value) {
  value = (value ^ (value >> 31)) * 0x9e3779b97f4a7c15;
  return value ^ (value >> 29);
}

// A faster tier is borrowed from before a slower one at the same distance.
int Distance(Tier wanted, Tier other) {
  const int steps = static_cast<int>(other) - static_cast<int>(wanted);
  return 2 * std::abs(steps) + (steps > 0 ? 1 : 0);
}

}  // namespace

Placement Place(const Policy& policy, std::span<const TargetOffer> candidates, uint64_t salt) {
  // A bucket serves its own tier alone, where it takes any number of fragments.
  std::vector<TargetOffer> pool;
  bool unbounded = false;
  for (const TargetOffer& candidate : candidates) {
    if (candidate.bucket && (candidate.tier != policy.tier || policy.avoids_buckets)) continue;
    pool.push_back(candidate);
    unbounded = unbounded || candidate.bucket;
  }
  if (pool.empty()) return {};
  Placement placement{unbounded ? policy.layout
                                : policy.layout.FittedTo(static_cast<int>(pool.size()))};

  std::map<std::string_view, int> in_zone;
  const auto rank = [&](const TargetOffer& candidate) {
    const int neighbours = in_zone[candidate.zone];
    const bool crowded =
        policy.spread_zones && neighbours >= std::max(1, placement.layout.tolerance());
    return std::tuple(crowded, Distance(policy.tier, candidate.tier), !candidate.holds_fragment,
                      neighbours, candidate.fill, Mix(candidate.id ^ salt));
  };
  for (int i = 0; i < placement.layout.fragments; ++i) {
    const auto best = std::min_element(
        pool.begin(), pool.end(), [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
    placement.targets.push_back(best->id);
    ++in_zone[best->zone];
    if (!best->bucket) pool.erase(best);
  }
  return placement;
}

const TargetOffer* FindZoneBucket(std::span<const TargetOffer> targets) {
  for (const TargetOffer& bucket : targets) {
    const auto shares_zone = [&](const TargetOffer& other) {
      return !other.bucket && !bucket.zone.empty() && other.zone == bucket.zone;
    };
    if (bucket.bucket && std::none_of(targets.begin(), targets.end(), shares_zone)) return &bucket;
  }
  return nullptr;
}

bool SurvivesAnyZone(const Layout& layout, std::span<const std::string_view> zones) {
  return std::all_of(zones.begin(), zones.end(), [&](std::string_view zone) {
    return std::ssize(zones) - std::count(zones.begin(), zones.end(), zone) >= layout.data_shards;
  });
}

}  // namespace themis
