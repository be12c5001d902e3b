// Reads redundancy rules, whether they come from a request or from a configuration file. An error
// has the fact "key": the dotted path of the offending key below the value that was given.
#pragma once

#include <array>
#include <span>
#include <string_view>

#include "core/base/result.h"
#include "core/blob/policy/rule.h"
#include "core/entity/value_view.h"

namespace themis {

inline constexpr std::array<std::string_view, 20> kRuleKeys = {
    // Those that name a layout come first.
    "mode",
    "redundancy_mode",
    "replication_factor",
    "erasure_coding",
    "data_shards",
    "parity_shards",
    "stripe_size_kb",
    "tier",
    "priority",
    "sync_write",
    "write_concern",
    "read_preference",
    "geo_replicate",
    "auto_tier_down",
    "tier_down_after_days",
    "rebuild_on_loss",
    "retention_hours",
    "retention_days",
    "backup_on_change",
    "version_history"};
inline constexpr std::span<const std::string_view> kLayoutKeys = std::span(kRuleKeys).first(6);

// Leaves `other_keys` to the caller, and refuses any further key. Enums take any letter case.
Result<PolicyRule> ReadRule(ValueView object, std::span<const std::string_view> other_keys = {});

// An error about a value, as one about the object that holds it under `key`.
Error UnderKey(const Error& error, std::string_view key);

}  // namespace themis
