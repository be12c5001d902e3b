#include "core/database/policy/rule_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

#include "core/base/enum_names.h"
#include "core/entity/json.h"
#include "core/entity/members.h"

namespace themis {
namespace {

constexpr double kMaxUnits = 1e6;
constexpr double kMsPerHour = 3'600'000;
constexpr double kMsPerDay = 86'400'000;

template <typename T>
Status SetOnce(std::optional<T>& key, T value) {
  if (key && *key != value) return Error(Code::kInvalidRequest, "it is given twice, differently");
  key = value;
  return {};
}

template <typename Enum>
Status ReadEnum(ValueView value, std::span<const std::string_view> names,
                std::optional<Enum>& key) {
  const std::string text = value.is_string() ? std::string(value.AsString()) : Excerpt(value);
  THEMIS_ASSIGN(const Enum parsed, ParseEnum<Enum>("the value", names, text));
  return SetOnce(key, parsed);
}

// PolicyRule::Validate() knows the range.
Status ReadCount(ValueView value, std::optional<int>& key) {
  const std::optional<int64_t> count = value.ToInt64();
  if (!count) return Error(Code::kInvalidRequest, "{} is not a whole number", Excerpt(value));
  return SetOnce(key, static_cast<int>(std::clamp<int64_t>(*count, -1, 1'000'000'000)));
}

Status ReadFlag(ValueView value, std::optional<bool>& key) {
  if (!value.is_bool())
    return Error(Code::kInvalidRequest, "{} is not true or false", Excerpt(value));
  return SetOnce(key, value.AsBool());
}

Status ReadDuration(ValueView value, double unit_ms, std::optional<int64_t>& key_ms) {
  if (!value.is_number() || value.AsDouble() < 0 || value.AsDouble() > kMaxUnits) {
    return Error(Code::kInvalidRequest, "{} is not a number of {} from 0 to {}", Excerpt(value),
                 unit_ms == kMsPerDay ? "days" : "hours", kMaxUnits);
  }
  return SetOnce(key_ms, static_cast<int64_t>(std::ceil(value.AsDouble() * unit_ms)));
}

Status ReadConcern(ValueView value, std::optional<WriteConcern>& key) {
  THEMIS_ASSIGN(key, ParseWriteConcern(value.is_string() ? value.AsString() : Excerpt(value)));
  return {};
}

Status ReadKey(std::string_view key, ValueView value, PolicyRule& rule) {
  if (key == "mode" || key == "redundancy_mode") return ReadEnum(value, kModeNames, rule.mode);
  if (key == "replication_factor") return ReadCount(value, rule.copies);
  if (key == "data_shards") return ReadCount(value, rule.data_shards);
  if (key == "parity_shards") return ReadCount(value, rule.parity_shards);
  if (key == "stripe_size_kb") return ReadCount(value, rule.stripe_kb);
  if (key == "tier") return ReadEnum(value, kTierNames, rule.tier);
  if (key == "priority") return ReadEnum(value, kPriorityNames, rule.priority);
  if (key == "sync_write") return ReadFlag(value, rule.sync_write);
  if (key == "write_concern") return ReadConcern(value, rule.write_concern);
  if (key == "read_preference") return ReadEnum(value, kReadPreferenceNames, rule.read_preference);
  if (key == "geo_replicate") return ReadFlag(value, rule.geo_replicate);
  if (key == "auto_tier_down") return ReadFlag(value, rule.auto_tier_down);
  if (key == "tier_down_after_days") return ReadDuration(value, kMsPerDay, rule.tier_down_after_ms);
  if (key == "retention_hours") return ReadDuration(value, kMsPerHour, rule.retention_ms);
  if (key == "retention_days") return ReadDuration(value, kMsPerDay, rule.retention_ms);
  if (key == "backup_on_change") return ReadFlag(value, rule.backup_on_change);
  if (key == "version_history") return ReadCount(value, rule.version_history);
  if (key == "rebuild_on_loss") return ReadFlag(value, rule.rebuild_on_loss);
  return Error(Code::kInvalidRequest, "unknown key; the keys of a rule are: {}",
               fmt::join(kRuleKeys, ", "));
}

Status ReadShards(ValueView object, PolicyRule& rule) {
  THEMIS_TRY(CheckMembers(object, "erasure coding", {"data_shards", "parity_shards"}));
  for (const Field field : object.fields()) {
    const Status read = ReadKey(field.name, field.value, rule);
    if (!read) return UnderKey(read.error(), field.name);
  }
  return {};
}

}  // namespace

Result<PolicyRule> ReadRule(ValueView object, std::span<const std::string_view> other_keys) {
  if (!object.is_object()) {
    return Error(
        Code::kInvalidRequest,
        R"(a rule is an object, such as {{"mode":"MIRROR","replication_factor":3}}, not {})",
        Excerpt(object));
  }
  PolicyRule rule;
  for (const Field field : object.fields()) {
    if (std::ranges::count(other_keys, field.name) != 0) continue;
    if (field.value.is_null() && std::ranges::count(kRuleKeys, field.name) != 0) continue;
    const Status read = field.name == "erasure_coding" ? ReadShards(field.value, rule)
                                                       : ReadKey(field.name, field.value, rule);
    if (!read) return UnderKey(read.error(), field.name);
  }
  THEMIS_TRY(rule.Validate());
  return rule;
}

Error UnderKey(const Error& error, std::string_view key) {
  std::string path(key);
  std::string_view cause = error.message();
  for (const Error::Fact& fact : error.facts()) {
    const auto* inner = std::get_if<std::string>(&fact.value);
    if (fact.name != "key" || inner == nullptr) continue;
    path += "." + *inner;
    cause.remove_prefix(inner->size() + std::string_view(": ").size());
  }
  return Error(error.code(), "{}: {}", path, cause).With("key", path);
}

}  // namespace themis
