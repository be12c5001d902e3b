// What defines a collection. A definition is immutable once shared: a change makes a new one.
#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "core/base/result.h"
#include "core/database/schema/schema.h"
#include "core/entity/value.h"
#include "core/index/index_set.h"
#include "core/store/family.h"

namespace themis {

// `what` is "collection", "index" or "view". Fails with kInvalidRequest.
Status CheckName(std::string_view what, std::string_view name);

Error NoSuchCollection(std::string_view name);

struct CollectionSettings {
  // Takes what a client gives. Fails with kInvalidRequest.
  static Result<CollectionSettings> Parse(ValueView given);

  // These settings with each member of `changes` in place of its own. Null restores a default.
  Result<CollectionSettings> Merge(ValueView changes) const;
  // An object that parses to the same settings.
  Value ToValue() const;

  bool drops_old_data() const { return compaction.style == CompactionStyle::kFifo; }

  std::optional<std::string> description;
  Value schema_source;  // missing if there is no schema
  std::optional<Schema> schema;
  Compaction compaction;
};

// Settings that are being checked against the stored documents, and that new documents must meet
// meanwhile. It is never stored, and ends without a commit, which a failing store might refuse.
struct Proposal {
  explicit Proposal(CollectionSettings proposed) : settings(std::move(proposed)) {}

  const CollectionSettings settings;
  std::atomic<bool> withdrawn = false;
};

struct Collection {
  static Result<Collection> Decode(std::string_view name, std::string_view record);
  std::string Encode() const;

  Status Validate(const DocumentView& document) const;
  bool MayDropOldData() const;

  std::string name;
  FamilyId family = 0;
  CollectionSettings settings;
  std::shared_ptr<const Proposal> proposal;
  IndexSet indexes;
  uint32_t next_index_id = 1;
};

using CollectionPtr = std::shared_ptr<const Collection>;
using Collections = std::map<std::string, CollectionPtr, std::less<>>;

}  // namespace themis
