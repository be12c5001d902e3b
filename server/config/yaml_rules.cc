#include "server/config/yaml_rules.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/database/policy/rule_reader.h"
#include "core/entity/json.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

constexpr std::string_view kGeoLagKey = "geo_lag_seconds";
// `global` may spell a rule's key with this before it.
constexpr std::string_view kDefaultPrefix = "default_";
constexpr std::array<std::string_view, 3> kDefaultKeys = {
    "default_redundancy_mode", "default_replication_factor", "default_erasure_coding"};

bool Has(std::span<const std::string_view> names, std::string_view name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

Status AddScalar(const YamlNode& node, ValueBuilder& out) {
  THEMIS_ASSIGN(const std::string text, node.AsText());
  const bool is_true = EqualsIgnoringCase(text, "true");
  const Result<Value> parsed = ParseJson(text);
  if (!node.quoted() && (is_true || EqualsIgnoringCase(text, "false"))) {
    out.Bool(is_true);
  } else if (!node.quoted() && parsed && parsed->view().is_number()) {
    out.Add(*parsed);
  } else {
    out.String(text);
  }
  return {};
}

Status AddNode(const YamlNode& node, ValueBuilder& out) {
  if (node.kind() == YamlNode::Kind::kScalar) return AddScalar(node, out);
  if (node.kind() == YamlNode::Kind::kNull) {
    out.Null();
    return {};
  }
  const bool is_list = node.kind() == YamlNode::Kind::kList;
  THEMIS_ASSIGN(const std::span<const YamlNode> children, is_list ? node.Items() : node.Members());
  is_list ? out.BeginArray() : out.BeginObject();
  for (const YamlNode& child : children) {
    if (!is_list) out.Key(child.key());
    THEMIS_TRY(AddNode(child, out));
  }
  out.End();
  return {};
}

}  // namespace

Result<Value> ValueOf(const YamlNode& node) {
  ValueBuilder builder;
  THEMIS_TRY(AddNode(node, builder));
  return builder.Finish();
}

Error PlaceError(const YamlNode& node, const Error& error) {
  std::string_view path;
  for (const Error::Fact& fact : error.facts()) {
    const auto* text = std::get_if<std::string>(&fact.value);
    if (fact.name == "key" && text != nullptr) path = *text;
  }
  if (path.empty()) return node.Fail(error.message());
  const std::string_view cause = std::string_view(error.message()).substr(path.size() + 2);
  const YamlNode* place = &node;
  while (!path.empty()) {
    const std::string key(path.substr(0, path.find('.')));
    const YamlNode* child = place->Find(key);
    if (child == nullptr) child = place->Find(std::string(kDefaultPrefix) + key);
    if (child == nullptr) return place->Fail(fmt::format("{}: {}", path, cause));
    place = child;
    path.remove_prefix(std::min(key.size() + 1, path.size()));
  }
  return place->Fail(cause);
}

Result<Value> YamlRuleReader::RuleValue(const YamlNode& node, const KeyNames& other_keys,
                                        std::span<const std::string_view> kept_keys) {
  KeyNames known = other_keys;
  known.insert(known.end(), kRuleKeys.begin(), kRuleKeys.end());
  known.push_back(kGeoLagKey);
  known.insert(known.end(), kept_keys.begin(), kept_keys.end());
  if (node.path() == "global") known.insert(known.end(), kDefaultKeys.begin(), kDefaultKeys.end());
  THEMIS_TRY(node.CheckKeys(known));

  ValueBuilder rule;
  rule.BeginObject();
  THEMIS_ASSIGN(const std::span<const YamlNode> members, node.Members());
  for (const YamlNode& member : members) {
    std::string_view key = member.key();
    if (Has(other_keys, key)) continue;
    if (key == kGeoLagKey) {
      int64_t lag_ms = 0;
      THEMIS_TRY(node.ReadScaled(key, 0.1, 1e6, 1000, lag_ms));
      geo_lag_ms_ = std::min(lag_ms, geo_lag_ms_.value_or(lag_ms));
      continue;
    }
    if (Has(kDefaultKeys, key)) {
      key.remove_prefix(kDefaultPrefix.size());
      if (node.Find(key) != nullptr) return member.Fail(fmt::format("repeats {}; keep one", key));
    }
    // In a request null means "leave it out". In a file it is a value that was forgotten.
    if (member.kind() == YamlNode::Kind::kNull) return member.AsText().error();
    if (key == "erasure_coding") THEMIS_TRY(member.CheckKeys({"data_shards", "parity_shards"}));
    THEMIS_TRY(AddNode(member, rule.Key(key)));
  }
  return rule.End().Finish();
}

Result<PolicyRule> YamlRuleReader::Rule(const YamlNode& node, const KeyNames& other_keys) {
  THEMIS_ASSIGN(const Value value, RuleValue(node, other_keys));
  Result<PolicyRule> rule = ReadRule(value);
  if (!rule) return PlaceError(node, rule.error());
  return rule;
}

}  // namespace themis
