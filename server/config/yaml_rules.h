// YAML as the values and redundancy rules that the API takes as JSON, so that both have one reader.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/blob/policy/rule.h"
#include "core/entity/value.h"
#include "server/config/yaml_node.h"

namespace themis {

using KeyNames = std::vector<std::string_view>;

// An unquoted scalar that spells a JSON number, true or false is one. The rest is text.
Result<Value> ValueOf(const YamlNode& node);

// Places an error about ValueOf(node) at the line of the key that its fact "key" names.
Error PlaceError(const YamlNode& node, const Error& error);

// Reads rules. Any of them may have geo_lag_seconds, which applies to the whole store.
class YamlRuleReader {
 public:
  // Checks a rule's keys and gives it as an object. It may also have `other_keys`, which are left
  // out, and `kept_keys`, which stay.
  Result<Value> RuleValue(const YamlNode& node, const KeyNames& other_keys = {},
                          std::span<const std::string_view> kept_keys = {});
  Result<PolicyRule> Rule(const YamlNode& node, const KeyNames& other_keys = {});

  // The shortest that was given, because all collections share the WAL.
  std::optional<int64_t> geo_lag_ms() const { return geo_lag_ms_; }

 private:
  std::optional<int64_t> geo_lag_ms_;
};

}  // namespace themis
