#include "core/blob/policy/policy.h"

#include <algorithm>
#include <vector>

namespace themis {
namespace {

constexpr int64_t kDefaultTierDownMs = int64_t{30} * 24 * 3600 * 1000;
constexpr std::array kDataTypes = {BlobType::kSstL0, BlobType::kSstL1, BlobType::kSstL2Plus,
                                   BlobType::kBlobLarge};

constexpr std::array kIndexTypes = {BlobType::kIndexVector, BlobType::kIndexGraph,
                                    BlobType::kIndexFts};

struct Claim {
  std::string source;
  PolicyRule rule;
};

template <typename Map, typename Key>
const typename Map::mapped_type* Lookup(const Map& map, const Key& key) {
  const auto found = map.find(key);
  return found == map.end() ? nullptr : &found->second;
}

bool IsParityByDefault(BlobType type) {
  return type == BlobType::kSstL2Plus || type == BlobType::kIndexFts ||
         type == BlobType::kBlobLarge;
}

PolicyRule BuiltInRule(BlobType type) {
  const bool index = type == BlobType::kIndexVector || type == BlobType::kIndexGraph ||
                     type == BlobType::kIndexFts;
  return {.tier = IsParityByDefault(type) ? Tier::kWarm : Tier::kHot,
          .priority = IsShared(type) ? Priority::kCritical : Priority::kNormal,
          .rebuild_on_loss = index};
}

// The claims stronger than a tier's, weakest first.
std::vector<Claim> StrongClaims(const Policies& policies, const BlobClass& kind,
                                const PolicyRule& patch) {
  std::vector<Claim> claims(1, Claim{fmt::format("blob_types.{}", NameOf(kind.type)), {}});
  if (const PolicyRule* rule = Lookup(policies.blob_types, kind.type)) claims[0].rule = *rule;
  if (const CollectionRules* rules = Lookup(policies.collections, kind.collection)) {
    const std::string prefix = "collections." + kind.collection;
    claims.push_back({prefix + ".redundancy", rules->redundancy});
    if (const PolicyRule* rule = Lookup(rules->blob_overrides, kind.type)) {
      claims.push_back({fmt::format("{}.blob_overrides.{}", prefix, NameOf(kind.type)), *rule});
    }
    if (const PolicyRule* rule = Lookup(rules->custom, kind.custom)) {
      claims.push_back({prefix + "." + kind.custom, *rule});
    }
  }
  claims.push_back({"patch", patch});
  return claims;
}

// What is said of a document or field policy's tables alone.
PolicyRule OwnRule(const Policies& policies, const BlobClass& kind, const PolicyRule& patch) {
  PolicyRule own;
  for (const Claim& claim : StrongClaims(policies, kind, patch)) {
    if (claim.source != "collections." + kind.collection + ".redundancy") own.Merge(claim.rule);
  }
  return own;
}

// The layout that a merged rule names, with the numbers that it leaves open taken from `base`.
Layout LayoutOf(const PolicyRule& rule, const Layout& base) {
  const RedundancyMode mode = rule.mode.value_or(base.mode);
  if (mode == RedundancyMode::kNone) return Layout::Mirror(1);
  if (mode == RedundancyMode::kMirror) return Layout::Mirror(rule.copies.value_or(base.fragments));
  if (base.is_mirror() && !rule.data_shards && !rule.parity_shards) return base;
  return Layout::Parity(rule.data_shards.value_or(base.is_mirror() ? 4 : base.data_shards),
                        rule.parity_shards.value_or(base.is_mirror() ? 2 : base.tolerance()),
                        rule.stripe_kb ? *rule.stripe_kb << 10 : kDefaultStripeBytes);
}

int CopiesFor(const PolicyRule& rule) {
  PolicyRule merged;
  merged.Merge(rule);
  return LayoutOf(merged, Layout::Mirror(1)).tolerance() + 1;
}

}  // namespace

Tier Resources::Serving(Tier tier) const {
  const int wanted = static_cast<int>(tier);
  for (int steps = 0; buckets_only && steps < std::ssize(tier_has_bucket); ++steps) {
    for (const int other : {wanted - steps, wanted + steps}) {
      if (other >= 0 && other < std::ssize(tier_has_bucket) && tier_has_bucket.at(other)) {
        return static_cast<Tier>(other);
      }
    }
  }
  return tier;
}

PolicyBook::PolicyBook(Policies policies, const RulesByCollection& stored,
                       const Resources& resources)
    : policies_(std::move(policies)), resources_(resources) {
  for (const auto& [name, from_api] : stored) {
    CollectionRules merged = from_api;
    const CollectionRules& from_file = policies_.collections[name];
    merged.redundancy.Merge(from_file.redundancy);
    for (const auto& [type, rule] : from_file.blob_overrides)
      merged.blob_overrides[type].Merge(rule);
    for (const auto& [custom, rule] : from_file.custom) merged.custom[custom].Merge(rule);
    policies_.collections[name] = std::move(merged);
  }
  FindFloor();
  for (const BlobType type : {BlobType::kWal, BlobType::kManifest, BlobType::kMetadata}) {
    Policy policy = ResolveAlone({type}, {}, std::nullopt);
    RaiseShared(type, policy);
    if (resources_.buckets_only && type != BlobType::kMetadata) {
      policy.layout = Layout::Mirror(1);
      policy.source = "bucket";
    }
    shared_[type] = std::move(policy);
  }
  for (const auto& [type, policy] : shared_) any_geo_ = any_geo_ || policy.geo_replicate;
}

void PolicyBook::FindFloor() {
  const auto consider = [&](const BlobClass& kind) {
    const Policy policy = ResolveAlone(kind, {}, std::nullopt);
    shared_floor_copies_ = std::max(shared_floor_copies_, policy.layout.tolerance() + 1);
    any_geo_ = any_geo_ || policy.geo_replicate;
  };
  const auto consider_indexes = [&](const std::string& collection) {
    for (const BlobType type : kIndexTypes) {
      any_geo_ = any_geo_ || ResolveAlone({type, collection}, {}, std::nullopt).geo_replicate;
    }
  };
  for (const BlobType type : kDataTypes) consider({type});
  consider_indexes({});
  for (const auto& [name, rules] : policies_.collections) {
    for (const BlobType type : kDataTypes) consider({type, name});
    consider_indexes(name);
    for (const auto& [custom, rule] : rules.custom) consider({BlobType::kCustom, name, custom});
  }
  shared_floor_copies_ = std::min(shared_floor_copies_, resources_.directories);
}

// A collection's rules for a shared type can only strengthen it.
void PolicyBook::RaiseShared(BlobType type, Policy& policy) const {
  for (const auto& [name, rules] : policies_.collections) {
    const PolicyRule* rule = Lookup(rules.blob_overrides, type);
    if (rule == nullptr) continue;
    policy.geo_replicate = policy.geo_replicate || rule->geo_replicate.value_or(false);
    policy.priority = std::min(policy.priority, rule->priority.value_or(policy.priority));
    if (CopiesFor(*rule) > policy.layout.fragments) {
      policy.layout = Layout::Mirror(CopiesFor(*rule));
      policy.source = fmt::format("collections.{}.blob_overrides.{}", name, NameOf(type));
    }
  }
  if (shared_floor_copies_ > policy.layout.fragments) {
    policy.layout = Layout::Mirror(shared_floor_copies_);
    policy.source = "strongest policy";
  }
  policy.geo_replicate = policy.geo_replicate || any_geo_;
}

Layout PolicyBook::BuiltIn(BlobType type, std::optional<RedundancyMode> mode, Tier tier) const {
  const int tolerate = policies_.tolerate;
  // Beside directories, a bucket takes the usual layout. With only buckets there is one copy.
  const bool unbounded = resources_.HasBucket(tier) && !resources_.buckets_only && !IsShared(type);
  const int targets = unbounded ? kMaxFragments : resources_.directories;
  if (tolerate >= targets) return Layout::Mirror(tolerate + 1);  // asked for, so not fitted
  if (IsShared(type)) return Layout::Mirror(std::max(3, tolerate + 1)).FittedTo(targets);
  if (mode ? mode != RedundancyMode::kParity : !IsParityByDefault(type)) {
    return Layout::Mirror(std::max(2, tolerate + 1)).FittedTo(targets);
  }
  const int parity = std::max(targets == 3 ? 1 : 2, tolerate);
  return Layout::Parity(type == BlobType::kBlobLarge ? 6 : 4, parity).FittedTo(targets);
}

Policy PolicyBook::ResolveAlone(const BlobClass& kind, const PolicyRule& patch,
                                std::optional<Tier> moved_to) const {
  std::vector<Claim> claims = StrongClaims(policies_, kind, patch);
  PolicyRule merged = BuiltInRule(kind.type);
  Tier home = policies_.global.tier.value_or(*merged.tier);
  for (const Claim& claim : claims) home = claim.rule.tier.value_or(home);
  if (IsShared(kind.type) && resources_.HasBucket(home)) home = Tier::kHot;  // logs need appends
  home = resources_.Serving(home);

  Policy policy{.tier = resources_.Serving(moved_to.value_or(home)),
                .avoids_buckets = IsShared(kind.type) && !resources_.buckets_only};
  TierRules tier;
  if (const TierRules* found = Lookup(policies_.tiers, policy.tier)) tier = *found;
  if (policy.tier != home && tier.rule.NamesLayout()) {
    claims[0].rule = claims[0].rule.WithoutLayout();
  }
  claims.insert(claims.begin(),
                {{"global", policies_.global},
                 {fmt::format("storage_tiers.{}", NameOf(policy.tier)), tier.rule}});

  for (size_t i = 0; i < claims.size(); ++i) {
    PolicyRule rule = claims[i].rule;
    if (IsShared(kind.type) && rule.NamesLayout()) {
      // Shared blobs are mirrored, and neither `global` nor a tier weakens them.
      const int so_far = LayoutOf(merged, BuiltIn(kind.type, {}, policy.tier)).fragments;
      const bool numbers = rule.copies || rule.mode != RedundancyMode::kMirror;
      const int copies = CopiesFor(rule);
      rule = rule.WithoutLayout();
      if (numbers && (i >= 2 || (copies > so_far && copies <= resources_.directories))) {
        rule.copies = copies;
      }
    }
    if (rule.NamesLayout()) policy.source = claims[i].source;
    merged.Merge(rule);
  }

  policy.layout = LayoutOf(merged, BuiltIn(kind.type, merged.mode, policy.tier));
  policy.compress =
      tier.compress && kind.type != BlobType::kWal && kind.type != BlobType::kManifest;
  policy.priority = *merged.priority;
  policy.sync_write = merged.sync_write.value_or(true);
  policy.read_preference = merged.read_preference.value_or(ReadPreference::kNearest);
  policy.geo_replicate = merged.geo_replicate.value_or(false);
  policy.spread_zones = policy.geo_replicate || IsShared(kind.type);
  policy.rebuild_on_loss = *merged.rebuild_on_loss;
  if (merged.auto_tier_down.value_or(merged.tier_down_after_ms.has_value()) &&
      !IsShared(kind.type)) {
    policy.tier_down_after_ms = merged.tier_down_after_ms.value_or(kDefaultTierDownMs);
  }
  if (kind.type != BlobType::kCustom) return policy;

  // What such a rule leaves open is as safe as the tables that the data would otherwise be in.
  const PolicyRule own = OwnRule(policies_, kind, patch);
  for (const BlobType type : {BlobType::kSstL0, BlobType::kSstL1, BlobType::kSstL2Plus}) {
    const Policy usual = ResolveAlone({type, kind.collection}, {.tier = home}, moved_to);
    if (!own.NamesLayout() && usual.layout.tolerance() > policy.layout.tolerance()) {
      policy.layout = usual.layout;
      policy.source = usual.source;
    }
    if (!own.geo_replicate && usual.geo_replicate)
      policy.geo_replicate = policy.spread_zones = true;
  }
  return policy;
}

Policy PolicyBook::Resolve(const BlobClass& kind, const PolicyRule& patch,
                           std::optional<Tier> moved_to) const {
  if (!IsShared(kind.type)) return ResolveAlone(kind, patch, moved_to);
  Policy policy = shared_.at(kind.type);
  if (resources_.buckets_only) return policy;
  if (patch.NamesLayout() && CopiesFor(patch) >= shared_floor_copies_) {
    policy.layout = Layout::Mirror(CopiesFor(patch));
    policy.source = "patch";
  }
  if (moved_to && !resources_.HasBucket(*moved_to)) policy.tier = *moved_to;
  return policy;
}

WriteDemand PolicyBook::DemandOf(std::string_view collection, const std::string& custom) const {
  WriteDemand demand{.copies = shared_.at(BlobType::kWal).layout.fragments};
  const auto claim = [&](const PolicyRule* rule, bool is_wal) {
    if (rule == nullptr) return;
    if (is_wal && rule->sync_write == false) demand.concern = WriteConcern::kNone;
    if (is_wal && rule->sync_write == true && demand.concern == WriteConcern::kNone) {
      demand.concern = WriteConcern::kAvailable;
    }
    demand.concern = rule->write_concern.value_or(demand.concern);
  };
  claim(&policies_.global, false);
  if (const TierRules* tier = Lookup(policies_.tiers, shared_.at(BlobType::kWal).tier)) {
    claim(&tier->rule, false);
  }
  claim(Lookup(policies_.blob_types, BlobType::kWal), true);
  if (const CollectionRules* rules = Lookup(policies_.collections, collection)) {
    const PolicyRule* wal = Lookup(rules->blob_overrides, BlobType::kWal);
    claim(&rules->redundancy, false);
    claim(wal, true);
    const PolicyRule* own = Lookup(rules->custom, custom);
    claim(own, false);
    if (own != nullptr && own->NamesLayout()) {
      demand.copies =
          Resolve({BlobType::kCustom, std::string(collection), custom}).layout.tolerance() + 1;
    } else if (wal != nullptr && wal->NamesLayout()) {
      demand.copies = CopiesFor(*wal);
    } else if (rules->redundancy.NamesLayout()) {
      demand.copies = Resolve({BlobType::kCustom, std::string(collection)}).layout.tolerance() + 1;
    }
  }
  demand.copies = std::min(demand.copies, resources_.directories);
  return demand;
}

bool PolicyBook::CanMeet(const Policy& policy) const { return Attainable(policy) == policy.layout; }

Layout PolicyBook::Attainable(const Policy& policy) const {
  return resources_.HasBucket(policy.tier) && !policy.avoids_buckets
             ? policy.layout
             : policy.layout.FittedTo(resources_.directories);
}

}  // namespace themis
