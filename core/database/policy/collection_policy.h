// What a collection's `redundancy`, `blob_overrides` and `field_overrides` say.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/blob/policy/rule.h"
#include "core/entity/value.h"

namespace themis {

inline constexpr std::array<std::string_view, 3> kPolicySettings = {"redundancy", "blob_overrides",
                                                                    "field_overrides"};
// What a field's policy may have beside kRuleKeys.
inline constexpr std::array<std::string_view, 2> kFieldKeys = {"encryption", "ttl_hours"};

// For one collection. Each may take a family, which costs memory and files.
inline constexpr size_t kMaxFieldPolicies = 16;
inline constexpr size_t kMaxDocumentPolicies = 8;

struct FieldPolicy {
  // Its value must not be copied into an index or view, or outlive its time there.
  bool forbids_indexes() const { return encrypted || memory_only || ttl_ms > 0; }

  std::string home;  // the policy name of its family; empty if it stays with its document
  bool encrypted = false;
  bool memory_only = false;
  int64_t ttl_ms = 0;  // 0 for no limit

  bool operator==(const FieldPolicy&) const = default;
};

struct CollectionPolicy {
  // Takes those three members of a collection's settings. Errors are as ReadRule() gives them.
  static Result<CollectionPolicy> Parse(ValueView settings);

  bool EncryptsAny() const;
  // Whether any field is encrypted or memory-only.
  bool SealsAny() const;
  // Null for a field with no policy.
  const FieldPolicy* FindField(std::string_view name) const;

  CollectionRules rules;  // `custom` has the home of each field
  std::map<std::string, FieldPolicy, std::less<>> fields;
};

// The policy name of the family for documents with this rule.
std::string DocumentHomeName(const PolicyRule& rule);

}  // namespace themis
