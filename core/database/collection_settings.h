// A collection's settings come from requests and from its file in the configuration folder. A key
// that the file sets belongs to the file.
#pragma once

#include <optional>
#include <string>

#include "core/base/result.h"
#include "core/database/history/keeping_settings.h"
#include "core/database/policy/collection_policy.h"
#include "core/database/schema/schema.h"
#include "core/entity/value.h"
#include "core/store/family.h"

namespace themis {

struct CollectionSettings {
  // Takes an object of settings. Fails with kInvalidRequest, or kInvalidValue for a rule.
  static Result<CollectionSettings> Parse(ValueView given);

  // Each gives what these settings become. A field stays encrypted, and history stays on, unless
  // the change says false or null for it. A request that names a key of the file fails with
  // kAlreadyExists.
  Result<CollectionSettings> AfterPut(ValueView given) const;
  // Overrides merge by name and `redundancy` by key. Null restores a default.
  Result<CollectionSettings> AfterPatch(ValueView changes) const;
  // `file` is missing if there is none any more.
  Result<CollectionSettings> AfterFileChange(ValueView file) const;

  // An object that parses to the same settings.
  Value ToValue() const;
  // Without those of the file, which the blob layer has from the configuration.
  CollectionRules RulesFromRequests() const;

  bool drops_old_data() const { return compaction.style == CompactionStyle::kFifo; }

  std::optional<std::string> description;
  Value schema_source;  // missing if there is no schema
  std::optional<Schema> schema;
  Compaction compaction;
  Value policy_source;  // an object of the kPolicySettings that were given
  CollectionPolicy policy;
  HistorySettings history;
  FeedSettings changefeed;
  Value from_file;  // all that the file says, or missing
};

}  // namespace themis
