// A document's own policy, which is its field `_redundancy`.
#pragma once

#include <optional>
#include <string_view>

#include "core/base/result.h"
#include "core/blob/policy/policy.h"
#include "core/entity/value.h"

namespace themis {

// The rule in a value of `_redundancy`. Nothing if that is missing or null.
Result<std::optional<PolicyRule>> ReadDocumentRule(ValueView given);

// What a write says about the policy. Each is missing if there is none.
struct PolicyClaims {
  ValueView current;  // of the stored document
  ValueView header;
  bool is_patch = false;  // then fields without a policy mean that it was removed
};

// The fields with the policy that they end up with: the one named, or else the current one. Nothing
// if they are right as they are. kInvalidRequest if the header and the fields disagree.
Result<std::optional<BaseEntity>> SettlePolicy(ValueView fields, const PolicyClaims& claims);

std::optional<BaseEntity> WithoutPolicy(ValueView fields);

// Whether a document would be less safe with `after` than with `before`, each in its collection.
bool Weakens(const PolicyBook& book, std::string_view collection,
             const std::optional<PolicyRule>& before, const std::optional<PolicyRule>& after);

}  // namespace themis
