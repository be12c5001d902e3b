#include "server/config/redundancy_settings.h"

#include <algorithm>
#include <filesystem>

#include "core/database/collection.h"
#include "core/database/policy/collection_policy.h"
#include "core/entity/json.h"
#include "core/entity/value_builder.h"
#include "core/store/backup/retention.h"
#include "server/config/cluster_settings.h"
#include "server/config/policy_report.h"
#include "server/config/tier_settings.h"
#include "server/config/yaml_rules.h"

namespace themis {
namespace {

namespace fs = std::filesystem;

constexpr double kMb = 1 << 20;
constexpr double kSecondMs = 1000;
constexpr double kHourMs = 3'600'000;
constexpr double kHuge = 1e9;

Status ReadGlobal(const YamlNode& node, YamlRuleReader& rules, RedundancySettings& out) {
  BlobSettings& blobs = out.blobs;
  THEMIS_ASSIGN(blobs.policies.global,
                rules.Rule(node, {"enable_blob_tracking", "blob_metadata_store",
                                  "repair_after_seconds", "repair_rate_mb_per_second",
                                  "scrub_interval_hours", "reserve_mb", "io_timeout_seconds"}));
  THEMIS_TRY(node.ReadBool("enable_blob_tracking", out.blob_tracking));
  THEMIS_TRY(node.ReadScaled("repair_after_seconds", 0, kHuge, kSecondMs, blobs.repair_after_ms));
  THEMIS_TRY(
      node.ReadScaled("repair_rate_mb_per_second", 0, kHuge, kMb, blobs.repair_bytes_per_second));
  THEMIS_TRY(node.ReadScaled("scrub_interval_hours", 0, kHuge, kHourMs, blobs.scrub_interval_ms));
  THEMIS_TRY(node.ReadScaled("reserve_mb", 0, kHuge, kMb, blobs.reserve_bytes));
  THEMIS_TRY(node.ReadScaled("io_timeout_seconds", 0.1, 3600, kSecondMs, out.io_timeout_ms));

  std::string store = "embedded";
  THEMIS_TRY(node.ReadText("blob_metadata_store", store));
  out.in_cluster = EqualsIgnoringCase(store, "etcd");
  if (out.in_cluster && !out.blob_tracking) {
    return node.Find("blob_metadata_store")->Fail("can be etcd only with blob tracking on");
  }
  if (out.in_cluster || EqualsIgnoringCase(store, "embedded")) return {};
  return node.Find("blob_metadata_store")
      ->Fail(fmt::format("'{}' is not supported; use embedded or etcd", store));
}

Status ReadBlobTypes(const YamlNode& section, YamlRuleReader& rules, Policies& policies) {
  THEMIS_ASSIGN(const std::span<const YamlNode> members, section.Members());
  for (const YamlNode& node : members) {
    THEMIS_ASSIGN(const BlobType type,
                  node.Locate(ParseEnum<BlobType>("a blob type", kBlobTypeNames, node.key())));
    THEMIS_ASSIGN(const PolicyRule rule, rules.Rule(node, {"description"}));
    if (!policies.blob_types.emplace(type, rule).second) return node.Fail("is given twice");
  }
  return {};
}

Status ReadHotReload(const YamlNode& node, RedundancySettings& out) {
  THEMIS_TRY(node.CheckKeys({"enabled", "check_interval_seconds", "apply_to_new_blobs_only"}));
  bool enabled = node.Find("check_interval_seconds") != nullptr;
  int64_t interval_ms = 30'000;
  THEMIS_TRY(node.ReadBool("enabled", enabled));
  THEMIS_TRY(node.ReadScaled("check_interval_seconds", 0.01, kHuge, kSecondMs, interval_ms));
  out.reload_interval_ms = enabled ? interval_ms : 0;
  return node.ReadBool("apply_to_new_blobs_only", out.blobs.policies.new_blobs_only);
}

Status NoteParts(const YamlNode& root, RedundancySettings& out) {
  THEMIS_ASSIGN(const std::span<const YamlNode> sections, root.Members());
  for (const YamlNode& section : sections) {
    THEMIS_ASSIGN(const std::span<const YamlNode> members, section.Members());
    for (const YamlNode& member : members) {
      THEMIS_ASSIGN(const Value value, ValueOf(member));
      out.parts[member.path()] = ToJson(value);
    }
  }
  out.fixed_parts["global.enable_blob_tracking"] = out.blob_tracking ? "true" : "false";
  out.fixed_parts["global.blob_metadata_store"] = out.in_cluster ? R"("etcd")" : R"("embedded")";
  out.fixed_parts["global.io_timeout_seconds"] =
      fmt::format("{}", static_cast<double>(out.io_timeout_ms) / kSecondMs);
  for (const auto& fixed : out.fixed_parts) out.parts.erase(fixed.first);
  return {};
}

// Adds one member of a collection's file to its settings.
Status AddCollectionKey(const YamlNode& node, YamlRuleReader& rules, ValueBuilder& settings) {
  settings.Key(node.key());
  const bool of_fields = node.key() == "field_overrides";
  if (!of_fields && node.key() != "blob_overrides") {
    THEMIS_ASSIGN(const Value value,
                  node.key() == "redundancy" ? rules.RuleValue(node) : ValueOf(node));
    settings.Add(value);
    return {};
  }
  settings.BeginObject();
  THEMIS_ASSIGN(const std::span<const YamlNode> overrides, node.Members());
  for (const YamlNode& each : overrides) {
    THEMIS_ASSIGN(const Value rule,
                  rules.RuleValue(each, {"description"},
                                  std::span(kFieldKeys).first(of_fields ? kFieldKeys.size() : 0)));
    settings.Key(each.key()).Add(rule);
  }
  settings.End();
  return {};
}

Status ReadCollection(const std::string& file, YamlRuleReader& rules, RedundancySettings& out) {
  THEMIS_ASSIGN(const YamlNode root, YamlNode::Load(file));
  THEMIS_TRY(root.CheckKeys({"collection", "description", "redundancy", "blob_overrides",
                             "field_overrides", "schema", "compaction", "fifo_max_mb", "history",
                             "changefeed"}));
  std::string name = fs::path(file).stem();
  THEMIS_TRY(root.ReadText("collection", name));
  const YamlNode& naming = root.Find("collection") != nullptr ? *root.Find("collection") : root;
  THEMIS_TRY(naming.Locate(CheckName("collection", name)));
  if (out.collections.contains(name)) {
    return naming.Fail(fmt::format("another file also describes '{}'; keep one", name));
  }

  ValueBuilder builder;
  builder.BeginObject();
  THEMIS_ASSIGN(const std::span<const YamlNode> members, root.Members());
  for (const YamlNode& member : members) {
    if (member.key() != "collection") THEMIS_TRY(AddCollectionKey(member, rules, builder));
  }
  const Value& settings = out.collections[name] = builder.End().Finish();
  const Result<CollectionSettings> parsed = CollectionSettings::Parse(settings);
  if (!parsed) return PlaceError(root, parsed.error());
  out.blobs.policies.collections[name] = parsed->policy.rules;
  out.parts["collections." + name] = ToJson(settings);
  return {};
}

}  // namespace

Result<std::vector<std::string>> CollectionFiles(const std::string& config_dir) {
  std::vector<std::string> files;
  if (config_dir.empty()) return files;
  const fs::path folder = fs::path(config_dir) / "collections";
  std::error_code error;
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    const fs::path& path = entry->path();
    // Editors keep their own files there, under names that begin with a dot.
    if (path.filename().string().starts_with('.')) continue;
    if (path.extension() == ".yaml" || path.extension() == ".yml") files.push_back(path);
  }
  if (error && error != std::errc::no_such_file_or_directory) {
    return Error(Code::kInvalidRequest, "cannot read {}: {}", folder.string(), error.message());
  }
  std::sort(files.begin(), files.end());
  return files;
}

Result<RedundancySettings> LoadRedundancySettings(const Settings& settings) {
  YamlNode root;
  if (!settings.config_dir.empty()) {
    THEMIS_ASSIGN(root, YamlNode::Load(fs::path(settings.config_dir) / "storage_redundancy.yaml"));
  }
  THEMIS_TRY(root.CheckKeys({"global", "storage_tiers", "blob_types", "hot_reload"}));

  RedundancySettings out;
  YamlRuleReader rules;
  Policies& policies = out.blobs.policies;
  policies.tolerate = static_cast<int>(settings.tolerate);
  if (const YamlNode* node = root.Find("global")) THEMIS_TRY(ReadGlobal(*node, rules, out));
  THEMIS_TRY(ReadTiers(root.Find("storage_tiers"), settings, rules, out));
  if (const YamlNode* node = root.Find("blob_types")) {
    THEMIS_TRY(ReadBlobTypes(*node, rules, policies));
  }
  if (const YamlNode* node = root.Find("hot_reload")) THEMIS_TRY(ReadHotReload(*node, out));
  THEMIS_TRY(NoteParts(root, out));
  THEMIS_ASSIGN(const std::vector<std::string> files, CollectionFiles(settings.config_dir));
  for (const std::string& file : files) THEMIS_TRY(ReadCollection(file, rules, out));

  if (const std::optional<int64_t> lag_ms = rules.geo_lag_ms()) {
    out.blobs.geo_lag_ms = *lag_ms;
    out.parts["global.geo_lag_seconds"] =
        fmt::format("{}", static_cast<double>(*lag_ms) / kSecondMs);
  }
  if (RetentionOf(policies).wal_ms && settings.backup_dir.empty() && !settings.backup_bucket) {
    out.warnings.emplace_back(
        "with no place for backups, the WAL is not archived and these keys have no effect: "
        "retention_hours, retention_days; start with --backup-dir");
  }
  if (!out.in_cluster && HasClusterSettings(settings)) {
    out.warnings.emplace_back(
        "this server is in no cluster, so the section cluster has no effect; set "
        "global.blob_metadata_store: etcd");
  }
  if (!out.blob_tracking) {
    out.warnings.push_back(fmt::format(
        "blob tracking is off: the only copy is in {}, and no other target or policy is used",
        out.blobs.targets.front().target->location()));
    return out;
  }
  for (std::string& warning : PolicyWarnings(out.blobs)) out.warnings.push_back(std::move(warning));
  return out;
}

}  // namespace themis
