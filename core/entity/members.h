// Reads the members of a request or a definition. A null member counts as absent. Every failure is
// a kInvalidRequest that names the member.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/entity/field_path.h"
#include "core/entity/value_view.h"

namespace themis {

inline bool IsGiven(ValueView member) { return !member.missing() && !member.is_null(); }

// Fails unless it is an object with no other members. `what` is such as "a query".
Status CheckMembers(ValueView object, std::string_view what,
                    std::initializer_list<std::string_view> known);

Result<std::optional<std::string_view>> StringMember(ValueView object, std::string_view name);
Result<bool> BoolMember(ValueView object, std::string_view name, bool fallback);
Result<int64_t> IntMember(ValueView object, std::string_view name, int64_t fallback, int64_t min,
                          int64_t max);
// An array of strings, or one string of them joined by commas.
Result<std::vector<std::string>> StringsMember(ValueView object, std::string_view name);
// The same as distinct paths.
Result<std::vector<FieldPath>> PathsMember(ValueView object, std::string_view name);

// A path that documents can be indexed, sorted or grouped by: `_version` is not among their fields.
Result<FieldPath> ParseStoredPath(std::string_view text);

// Splits at commas and trims the spaces around each piece.
std::vector<std::string> SplitList(std::string_view text);

}  // namespace themis
