#include "core/database/policy/collection_policy.h"

#include <algorithm>
#include <cctype>
#include <cmath>

#include "core/base/coding.h"
#include "core/base/enum_names.h"
#include "core/database/policy/rule_reader.h"
#include "core/entity/document.h"
#include "core/entity/json.h"
#include "core/entity/members.h"

namespace themis {
namespace {

constexpr std::string_view kCipher = "AES_256_GCM";
constexpr size_t kMaxFieldNameBytes = 128;
constexpr double kMsPerHour = 3'600'000;
constexpr double kMaxHours = 1e7;

// It becomes part of a column family's name, so only plain characters go in as they are.
std::string FieldHomeName(std::string_view field) {
  std::string name = "field_overrides.";
  for (const char c : field) {
    const bool plain = std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '-';
    name += plain ? std::string(1, c) : "%" + ToHex({&c, 1});
  }
  return name;
}

Status ReadFieldKeys(ValueView given, FieldPolicy& policy) {
  const ValueView cipher = given.Find("encryption");
  policy.encrypted = IsGiven(cipher) && cipher.type() != Type::kFalse;
  if (policy.encrypted && !(cipher.is_string() && EqualsIgnoringCase(cipher.AsString(), kCipher))) {
    return UnderKey({Code::kInvalidRequest, "use {} or false, not {}", kCipher, Excerpt(cipher)},
                    "encryption");
  }
  const ValueView hours = given.Find("ttl_hours");
  if (!IsGiven(hours)) return {};
  if (!hours.is_number() || hours.AsDouble() <= 0 || hours.AsDouble() > kMaxHours) {
    return UnderKey({Code::kInvalidRequest, "{} is not a number of hours above 0 and up to {}",
                     Excerpt(hours), kMaxHours},
                    "ttl_hours");
  }
  policy.ttl_ms = std::max<int64_t>(1, std::llround(hours.AsDouble() * kMsPerHour));
  return {};
}

Status ReadFieldOverride(const Field& given, CollectionPolicy& policy) {
  if (given.name.empty() || given.name.size() > kMaxFieldNameBytes || IsReservedField(given.name) ||
      given.name == kRedundancyField || given.name.find('.') != std::string_view::npos) {
    return Error(Code::kInvalidRequest,
                 "a policy is for one of a document's own top-level fields, with a name of 1 to {} "
                 "bytes and no dot",
                 kMaxFieldNameBytes);
  }
  if (policy.fields.size() == kMaxFieldPolicies) {
    return Error(Code::kUnsatisfiablePolicy, "a collection can have policies for {} fields",
                 kMaxFieldPolicies);
  }
  THEMIS_ASSIGN(PolicyRule rule, ReadRule(given.value, kFieldKeys));
  FieldPolicy field = {.memory_only = rule.mode == RedundancyMode::kNone};
  THEMIS_TRY(ReadFieldKeys(given.value, field));
  if (field.memory_only && rule.WithoutLayout() != PolicyRule()) {
    return Error(Code::kInvalidRequest,
                 "NONE makes a field memory-only, which leaves nothing for the other keys of its "
                 "rule to apply to; for one copy on disk use MIRROR with replication_factor 1");
  }
  if (!field.memory_only && rule != PolicyRule()) {
    field.home = FieldHomeName(given.name);
    policy.rules.custom[field.home] = rule;
  }
  if (field != FieldPolicy()) policy.fields.emplace(given.name, field);
  return {};
}

Status ReadBlobOverride(const Field& given, CollectionPolicy& policy) {
  THEMIS_ASSIGN(const auto type, ParseEnum<BlobType>("a blob type", kBlobTypeNames, given.name));
  THEMIS_ASSIGN(policy.rules.blob_overrides[type], ReadRule(given.value));
  return {};
}

Status ReadOverrides(ValueView settings, std::string_view key, CollectionPolicy& policy,
                     Status (*read)(const Field&, CollectionPolicy&)) {
  const ValueView overrides = settings.Find(key);
  if (IsGiven(overrides) && !overrides.is_object()) {
    return UnderKey({Code::kInvalidRequest, "it must be an object with a rule for each name"}, key);
  }
  for (const Field field : overrides.fields()) {
    if (field.value.is_null()) continue;
    const Status status = read(field, policy);
    if (!status) return UnderKey(UnderKey(status.error(), field.name), key);
  }
  return {};
}

}  // namespace

Result<CollectionPolicy> CollectionPolicy::Parse(ValueView settings) {
  CollectionPolicy policy;
  if (const ValueView redundancy = settings.Find("redundancy"); IsGiven(redundancy)) {
    const Result<PolicyRule> rule = ReadRule(redundancy);
    if (!rule) return UnderKey(rule.error(), "redundancy");
    policy.rules.redundancy = *rule;
  }
  THEMIS_TRY(ReadOverrides(settings, "blob_overrides", policy, ReadBlobOverride));
  THEMIS_TRY(ReadOverrides(settings, "field_overrides", policy, ReadFieldOverride));
  return policy;
}

bool CollectionPolicy::EncryptsAny() const {
  return std::ranges::any_of(fields, [](const auto& field) { return field.second.encrypted; });
}

bool CollectionPolicy::SealsAny() const {
  return EncryptsAny() ||
         std::ranges::any_of(fields, [](const auto& field) { return field.second.memory_only; });
}

const FieldPolicy* CollectionPolicy::FindField(std::string_view name) const {
  const auto found = fields.find(name);
  return found == fields.end() ? nullptr : &found->second;
}

std::string DocumentHomeName(const PolicyRule& rule) {
  // Merging spells out a mode that the numbers imply, so both spellings share a family.
  PolicyRule canonical;
  canonical.Merge(rule);
  std::string bytes;
  EncodeRule(canonical, bytes);
  return "documents." + ToHex(bytes);
}

}  // namespace themis
