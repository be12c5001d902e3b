// What someone wrote down about redundancy. Every key is optional, and rules merge key by key.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "core/base/coding.h"
#include "core/base/result.h"
#include "core/base/write_concern.h"
#include "core/blob/policy/names.h"

namespace themis {

struct PolicyRule {
  std::optional<RedundancyMode> mode;
  std::optional<int> copies;
  std::optional<int> data_shards;
  std::optional<int> parity_shards;
  std::optional<int> stripe_kb;
  std::optional<Tier> tier;
  std::optional<Priority> priority;
  std::optional<bool> sync_write;
  std::optional<WriteConcern> write_concern;
  std::optional<ReadPreference> read_preference;
  std::optional<bool> geo_replicate;
  std::optional<bool> auto_tier_down;
  std::optional<int64_t> tier_down_after_ms;
  std::optional<bool> rebuild_on_loss;
  // The blob layer only stores these three. Backups act on them.
  std::optional<int64_t> retention_ms;  // 0 is for ever
  std::optional<bool> backup_on_change;
  std::optional<int> version_history;

  bool NamesLayout() const { return mode || copies || data_shards || parity_shards; }
  bool NamesRetention() const { return retention_ms || backup_on_change || version_history; }
  PolicyRule WithoutLayout() const;
  // Takes every key that `stronger` has. If that names only a mirror's or only a parity layout's
  // numbers, it means that mode too.
  void Merge(const PolicyRule& stronger);
  // kInvalidValue for a number out of range, or for numbers that do not go with the mode.
  Status Validate() const;

  bool operator==(const PolicyRule&) const = default;
};

// Everything written down for one collection.
struct CollectionRules {
  PolicyRule redundancy;
  std::map<BlobType, PolicyRule> blob_overrides;
  // Document and field policies, by the name that their blobs carry in BlobClass::custom.
  std::map<std::string, PolicyRule> custom;

  bool operator==(const CollectionRules&) const = default;
};

using RulesByCollection = std::map<std::string, CollectionRules, std::less<>>;

// A count, then a key number and a value for each key present. Decoding fails the reader on a key
// or value that it does not know.
void EncodeRule(const PolicyRule& rule, std::string& out);
PolicyRule DecodeRule(ByteReader& in);

}  // namespace themis
