#include "server/config/tier_settings.h"

#include <algorithm>
#include <filesystem>

#include "core/blob/target/directory_target.h"
#include "core/blob/target/s3/s3_target.h"
#include "server/config/bucket_settings.h"

namespace themis {
namespace {

constexpr double kGb = 1 << 30;
constexpr double kMinCapacityGb = 1e-6;
constexpr double kMaxCapacityGb = 1e9;

enum class Medium : uint8_t { kNvme, kSsd, kHdd, kNetwork, kObject };
constexpr Names<5> kMediumNames = {"LOCAL_NVME", "LOCAL_SSD", "LOCAL_HDD", "NETWORK_STORAGE",
                                   "OBJECT_STORAGE"};
constexpr Names<2> kFragmentCompressions = {"NONE", "ZSTD"};

KeyNames TargetKeys() {
  KeyNames keys = {"id", "path", "endpoint", "zone", "max_capacity_gb"};
  keys.insert(keys.end(), kBucketKeys.begin(), kBucketKeys.end());
  return keys;
}

bool IsTargetId(std::string_view id) {
  return !id.empty() && id.size() <= 64 && id.front() != '.' &&
         std::all_of(id.begin(), id.end(), [](unsigned char c) {
           return std::isalnum(c) != 0 || c == '_' || c == '-' || c == '.';
         });
}

// Through symbolic links.
std::string TrueLocation(const Target& target) {
  std::error_code error;
  const std::filesystem::path resolved =
      std::filesystem::weakly_canonical(target.location(), error);
  return target.is_bucket() || error ? target.location() : resolved.string();
}

// Two copies in one directory would look like redundancy and be none.
Status AddDistinct(TargetSpec spec, std::vector<TargetSpec>& targets) {
  const std::string location = TrueLocation(*spec.target);
  for (const TargetSpec& other : targets) {
    const std::string taken = TrueLocation(*other.target);
    if (location == taken) {
      return Error(Code::kInvalidRequest, "{} is given twice; each target needs a place of its own",
                   spec.target->location());
    }
    if (!spec.id.empty() && spec.id == other.id) {
      return Error(Code::kInvalidRequest, "another target has the id '{}'", spec.id);
    }
  }
  targets.push_back(std::move(spec));
  return {};
}

Result<std::shared_ptr<Target>> ReadBucket(const YamlNode& tier, const YamlNode& node,
                                           RedundancySettings& out) {
  THEMIS_ASSIGN(const S3Options options, ReadBucketOptions(tier, node));
  std::shared_ptr<Target> bucket = NewS3Target(options);
  THEMIS_ASSIGN(out.connections[bucket->location()], BucketKeysJson(tier, node));
  if (const Result<S3Credentials> credentials = options.credentials(); !credentials) {
    out.warnings.push_back(
        fmt::format("{} will be offline: {}", bucket->location(), credentials.error().message()));
  }
  return bucket;
}

// In the short form, `node` is the tier itself.
Result<TargetSpec> ReadTarget(const YamlNode& tier, const YamlNode& node, RedundancySettings& out) {
  TargetSpec spec;
  if (node.kind() == YamlNode::Kind::kScalar) {
    THEMIS_ASSIGN(const std::string path, node.AsPath());
    spec.target = NewDirectoryTarget(path, out.in_cluster);
  } else if ((node.Find("path") == nullptr) == (node.Find("endpoint") == nullptr)) {
    return node.Fail("needs either a path or an endpoint");
  } else if (const YamlNode* given = node.Find("path")) {
    for (const std::string_view key : kBucketKeys) {
      if (const YamlNode* stray = node.Find(key)) return stray->Fail("is only for an endpoint");
    }
    THEMIS_ASSIGN(const std::string path, given->AsPath());
    spec.target = NewDirectoryTarget(path, out.in_cluster);
  } else {
    THEMIS_ASSIGN(spec.target, ReadBucket(tier, node, out));
  }
  const YamlNode& place = node.Find("path") != nullptr ? *node.Find("path") : node;
  if (!spec.target->is_bucket() && spec.target->location().find("/s3:/") != std::string::npos) {
    return place.Fail("names a bucket; write it as 'endpoint: s3://...'");
  }

  THEMIS_TRY(tier.ReadText("zone", spec.zone));
  THEMIS_TRY(node.ReadText("zone", spec.zone));
  THEMIS_TRY(node.ReadText("id", spec.id));
  if (node.Find("id") != nullptr && !IsTargetId(spec.id)) {
    return node.Find("id")->Fail("must be 1 to 64 letters, digits, '_', '-' or '.'");
  }
  if (&node != &tier) {
    THEMIS_TRY(node.ReadScaled("max_capacity_gb", kMinCapacityGb, kMaxCapacityGb, kGb,
                               spec.capacity_bytes));
  }
  return spec;
}

Status CheckMedium(const YamlNode& tier, const TargetSpec& spec) {
  const YamlNode* type = tier.Find("type");
  if (type == nullptr) return {};
  THEMIS_ASSIGN(const Medium medium, type->AsEnum<Medium>(kMediumNames));
  if ((medium == Medium::kObject) == spec.target->is_bucket()) return {};
  return type->Fail(
      fmt::format("does not fit {}; OBJECT_STORAGE is for an endpoint, and the "
                  "other types are for a path",
                  spec.target->location()));
}

Result<std::span<const YamlNode>> TargetNodes(const YamlNode& tier) {
  const YamlNode* list = tier.Find("targets");
  const bool short_form = tier.Find("path") != nullptr || tier.Find("endpoint") != nullptr;
  if (!short_form && tier.Find("id") != nullptr) return tier.Find("id")->Fail("is for a target");
  if (list == nullptr) return std::span(&tier, short_form ? 1 : 0);
  if (short_form) return list->Fail("cannot stand beside path or endpoint; put those in the list");
  THEMIS_ASSIGN(const std::span<const YamlNode> items, list->Items());
  for (const YamlNode& item : items) {
    if (item.kind() != YamlNode::Kind::kScalar) THEMIS_TRY(item.CheckKeys(TargetKeys()));
  }
  return items;
}

Status ReadTier(const YamlNode& node, Tier tier, YamlRuleReader& rules, RedundancySettings& out) {
  KeyNames keys = TargetKeys();
  keys.insert(keys.end(), {"type", "description", "targets", "compression"});
  if (out.blobs.policies.tiers.contains(tier)) return node.Fail("is given twice; keep one");
  TierRules& own = out.blobs.policies.tiers[tier];
  THEMIS_ASSIGN(own.rule, rules.Rule(node, keys));
  if (own.rule.tier) return node.Find("tier")->Fail("means nothing inside a tier; remove it");
  THEMIS_TRY(
      node.ReadScaled("max_capacity_gb", kMinCapacityGb, kMaxCapacityGb, kGb, own.capacity_bytes));
  if (const YamlNode* compression = node.Find("compression")) {
    THEMIS_ASSIGN(own.compress, compression->AsEnum<bool>(kFragmentCompressions));
  }
  if (const YamlNode* type = node.Find("type")) THEMIS_TRY(type->AsEnum<Medium>(kMediumNames));

  THEMIS_ASSIGN(const std::span<const YamlNode> targets, TargetNodes(node));
  for (const YamlNode& target : targets) {
    THEMIS_ASSIGN(TargetSpec spec, ReadTarget(node, target, out));
    spec.tier = tier;
    THEMIS_TRY(CheckMedium(node, spec));
    THEMIS_TRY(target.Locate(AddDistinct(std::move(spec), out.blobs.targets)));
  }
  return {};
}

}  // namespace

Status ReadTiers(const YamlNode* tiers, const Settings& settings, YamlRuleReader& rules,
                 RedundancySettings& out) {
  std::vector<TargetSpec>& targets = out.blobs.targets;
  const auto any_target = [&](const auto& test) {
    return std::any_of(targets.begin(), targets.end(), test);
  };
  if (tiers != nullptr) {
    THEMIS_ASSIGN(const std::span<const YamlNode> members, tiers->Members());
    for (const YamlNode& node : members) {
      THEMIS_ASSIGN(const Tier tier,
                    node.Locate(ParseEnum<Tier>("a tier", kTierNames, node.key())));
      THEMIS_TRY(ReadTier(node, tier, rules, out));
    }
    if (!settings.data_dirs.empty() &&
        any_target([](const TargetSpec& spec) { return spec.tier == Tier::kHot; })) {
      return tiers->Fail("names hot targets, and so does --data-dir; use one or the other");
    }
  }

  std::vector<std::string> paths = settings.data_dirs;
  // The embedded catalog needs a directory.
  if (paths.empty() && !any_target([&](const TargetSpec& spec) {
        return out.in_cluster || !spec.target->is_bucket();
      })) {
    paths = {"data"};
  }
  for (const std::string& path : paths) {
    const Status added = AddDistinct({NewDirectoryTarget(path, out.in_cluster)}, targets);
    if (!added) return added.error().Within("--data-dir");
  }
  std::stable_sort(targets.begin(), targets.end(), [](const TargetSpec& a, const TargetSpec& b) {
    return std::pair(a.target->is_bucket(), a.tier) < std::pair(b.target->is_bucket(), b.tier);
  });
  return {};
}

}  // namespace themis
