#include "core/database/policy/document_policy.h"

#include <algorithm>
#include <string>

#include "core/database/policy/collection_policy.h"
#include "core/database/policy/rule_reader.h"
#include "core/entity/compare.h"
#include "core/entity/document.h"
#include "core/entity/members.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

struct Safety {
  int tolerates = 0;
  bool geo_replicate = false;
  bool ephemeral = false;
  WriteConcern concern = WriteConcern::kAvailable;
};

Safety SafetyOf(const PolicyBook& book, std::string_view collection,
                const std::optional<PolicyRule>& rule) {
  const auto resolve = [&](BlobType type) {
    return book.Resolve({type, std::string(collection)}, rule.value_or(PolicyRule()));
  };
  const Policy policy = resolve(rule ? BlobType::kCustom : BlobType::kSstL0);
  Safety safety = {policy.layout.tolerance(), policy.geo_replicate,
                   policy.priority == Priority::kEphemeral, book.DemandOf(collection).concern};
  if (rule) {
    safety.concern = rule->write_concern.value_or(safety.concern);
    return safety;
  }
  // A plain document passes through every level, and is as safe as the weakest.
  for (const BlobType type : {BlobType::kSstL1, BlobType::kSstL2Plus}) {
    safety.tolerates = std::min(safety.tolerates, resolve(type).layout.tolerance());
  }
  return safety;
}

// `policy` comes first, unless it is missing or null.
BaseEntity WithPolicy(ValueView fields, ValueView policy) {
  ValueBuilder object;
  object.BeginObject();
  if (IsGiven(policy)) object.Key(kRedundancyField).Add(policy);
  for (const Field field : fields.fields()) {
    if (field.name != kRedundancyField) object.Key(field.name).Add(field.value);
  }
  return BaseEntity(object.End().Finish());
}

Result<std::string> HomeNameOf(ValueView given) {
  THEMIS_ASSIGN(const std::optional<PolicyRule> rule, ReadDocumentRule(given));
  return rule ? DocumentHomeName(*rule) : "";
}

}  // namespace

Result<std::optional<PolicyRule>> ReadDocumentRule(ValueView given) {
  if (!IsGiven(given)) return std::nullopt;
  const Result<PolicyRule> rule = ReadRule(given);
  if (!rule) return UnderKey(rule.error(), kRedundancyField);
  if (rule->NamesRetention()) {
    return Error(Code::kInvalidRequest,
                 "_redundancy cannot say how long logs and versions are kept; set that on the "
                 "collection");
  }
  if (*rule != PolicyRule()) return *rule;
  return Error(Code::kInvalidRequest,
               R"(_redundancy needs a rule, such as {{"replication_factor":3}}, or null for none)");
}

Result<std::optional<BaseEntity>> SettlePolicy(ValueView fields, const PolicyClaims& claims) {
  const ValueView own = fields.Find(kRedundancyField);
  const bool is_named = claims.is_patch ? !Equal(own, claims.current) : !own.missing();
  if (is_named && !claims.header.missing()) {
    THEMIS_ASSIGN(const std::string from_body, HomeNameOf(own));
    THEMIS_ASSIGN(const std::string from_header, HomeNameOf(claims.header));
    if (from_body != from_header) {
      return Error(Code::kInvalidRequest,
                   "_redundancy and the header X-ThemisDB-Redundancy disagree; send one of them");
    }
  }
  if (is_named) return own.is_null() ? WithoutPolicy(fields) : std::nullopt;
  if (!claims.header.missing()) return WithPolicy(fields, claims.header);
  if (claims.is_patch || claims.current.missing()) return std::nullopt;
  return WithPolicy(fields, claims.current);
}

std::optional<BaseEntity> WithoutPolicy(ValueView fields) {
  if (fields.Find(kRedundancyField).missing()) return std::nullopt;
  return WithPolicy(fields, {});
}

bool Weakens(const PolicyBook& book, std::string_view collection,
             const std::optional<PolicyRule>& before, const std::optional<PolicyRule>& after) {
  const Safety old = SafetyOf(book, collection, before);
  const Safety next = SafetyOf(book, collection, after);
  return next.tolerates < old.tolerates || (old.geo_replicate && !next.geo_replicate) ||
         (next.ephemeral && !old.ephemeral) || next.concern < old.concern;
}

}  // namespace themis
