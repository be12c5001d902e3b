// Which policy applies to a blob. Everything here is a pure function of its arguments.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>

#include "core/blob/policy/layout.h"
#include "core/blob/policy/rule.h"

namespace themis {

// What a blob holds.
struct BlobClass {
  BlobType type = BlobType::kMetadata;
  std::string collection;  // empty for the shared types
  std::string custom;      // the name of a document or field policy, if one applies

  bool operator==(const BlobClass&) const = default;
};

struct TierRules {
  PolicyRule rule;
  bool compress = false;
  uint64_t capacity_bytes = 0;  // 0 for no limit

  bool operator==(const TierRules&) const = default;
};

// The rules from the command line and the configuration folder.
struct Policies {
  int tolerate = 0;  // raises the built-in defaults to survive so many lost targets
  PolicyRule global;
  std::map<Tier, TierRules> tiers;
  std::map<BlobType, PolicyRule> blob_types;
  RulesByCollection collections;
  bool new_blobs_only = false;  // a blob keeps the layout that applied when it was written

  bool operator==(const Policies&) const = default;
};

// The targets that belong to the store, online or not.
struct Resources {
  int directories = 1;
  std::array<bool, kTierNames.size()> tier_has_bucket{};
  // There is no directory, as a cluster allows. `directories` is then 1, as a bucket is one target.
  bool buckets_only = false;

  // The tier itself, unless there are only buckets and it has none. Then it is the nearest with
  // one.
  Tier Serving(Tier tier) const;
  bool HasBucket(Tier tier) const { return tier_has_bucket.at(static_cast<size_t>(tier)); }
  bool operator==(const Resources&) const = default;
};

struct Policy {
  Layout layout;  // as written, even if it cannot be met; a built-in one fits the targets
  std::string source = "built-in";  // the rule that decided the layout
  Tier tier = Tier::kHot;
  bool compress = false;
  Priority priority = Priority::kNormal;
  bool sync_write = true;
  ReadPreference read_preference = ReadPreference::kNearest;
  bool geo_replicate = false;  // someone asked that it survive the loss of a zone
  bool spread_zones = false;   // placement tries to make it so
  std::optional<int64_t> tier_down_after_ms;
  bool rebuild_on_loss = false;
  bool avoids_buckets = false;  // even those of its own tier
};

// What a write to one collection waits for.
struct WriteDemand {
  WriteConcern concern = WriteConcern::kAvailable;
  int copies = 1;  // of the WAL, if the concern is ALL
};

class PolicyBook {
 public:
  // `stored` holds the rules that came through the API. A file's keys win over them.
  PolicyBook(Policies policies, const RulesByCollection& stored, const Resources& resources);

  // `patch` is a rule for this one blob, and `moved_to` the tier that it was moved to.
  Policy Resolve(const BlobClass& kind, const PolicyRule& patch = {},
                 std::optional<Tier> moved_to = std::nullopt) const;
  // `custom` names the document or field policy that is written to, if there is one.
  WriteDemand DemandOf(std::string_view collection, const std::string& custom = {}) const;

  // Whether any rule asks that something survive the loss of a zone.
  bool any_geo() const { return any_geo_; }

  // Whether there are enough targets for the layout.
  bool CanMeet(const Policy& policy) const;
  // The layout that is used when all targets are online.
  Layout Attainable(const Policy& policy) const;

  const Policies& policies() const { return policies_; }
  const Resources& resources() const { return resources_; }

 private:
  Policy ResolveAlone(const BlobClass& kind, const PolicyRule& patch,
                      std::optional<Tier> moved_to) const;
  Layout BuiltIn(BlobType type, std::optional<RedundancyMode> mode, Tier tier) const;
  void RaiseShared(BlobType type, Policy& policy) const;
  void FindFloor();

  Policies policies_;
  Resources resources_;
  // Shared blobs outlive as many losses, and as many zones, as any data that depends on them.
  int shared_floor_copies_ = 1;
  bool any_geo_ = false;
  std::map<BlobType, Policy> shared_;
};

}  // namespace themis
