#include "core/store/backup/retention.h"

#include <algorithm>

namespace themis {
namespace {

constexpr int kDefaultVersions = 10;

void Lengthen(std::optional<int64_t>& ms, std::optional<int64_t> asked) {
  if (!asked || ms == 0) return;
  ms = *asked == 0 ? 0 : std::max(*asked, ms.value_or(0));
}

void AddCount(const PolicyRule& rule, VersionRetention& versions) {
  std::optional<int> asked = rule.version_history;
  if (rule.backup_on_change) asked = *rule.backup_on_change ? asked.value_or(kDefaultVersions) : 0;
  if (asked) versions.count = std::max(*asked, versions.count.value_or(0));
}

// A rule for MANIFEST or METADATA speaks of that type alone.
void Add(const PolicyRule& rule, std::optional<BlobType> type, BackupRetention& out) {
  if (type == BlobType::kManifest || type == BlobType::kMetadata) {
    VersionRetention& versions = type == BlobType::kManifest ? out.manifests : out.metadata;
    AddCount(rule, versions);
    Lengthen(versions.ms, rule.retention_ms);
    return;
  }
  Lengthen(out.wal_ms, rule.retention_ms);
  if (!type) Lengthen(out.manifests.ms, rule.retention_ms);
  AddCount(rule, out.manifests);
  AddCount(rule, out.metadata);
}

}  // namespace

BackupRetention RetentionOf(const Policies& policies) {
  BackupRetention out;
  Add(policies.global, std::nullopt, out);
  for (const auto& [tier, rules] : policies.tiers) Add(rules.rule, std::nullopt, out);
  for (const auto& [type, rule] : policies.blob_types) Add(rule, type, out);
  for (const auto& [name, rules] : policies.collections) {
    Add(rules.redundancy, std::nullopt, out);
    for (const auto& [type, rule] : rules.blob_overrides) Add(rule, type, out);
    for (const auto& [custom, rule] : rules.custom) Add(rule, BlobType::kCustom, out);
  }
  return out;
}

}  // namespace themis
