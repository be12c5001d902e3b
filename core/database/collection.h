// What defines a collection. A definition is immutable once shared: a change makes a new one.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/result.h"
#include "core/database/changes/feed_position.h"
#include "core/database/collection_settings.h"
#include "core/entity/value.h"
#include "core/index/index_set.h"
#include "core/store/family.h"

namespace themis {

// `what` is "collection", "index" or "view". Fails with kInvalidRequest.
Status CheckName(std::string_view what, std::string_view name);

Error NoSuchCollection(std::string_view name);
Error BeingMended(std::string_view name);
Error NoHistory(std::string_view name);

// A schema does not see `_redundancy`.
Status ValidateContent(const Schema& schema, const DocumentView& document);

// The family of one document policy or one field's policy.
struct Home {
  std::string name;  // of the policy, as the blob layer knows it
  FamilyId family = 0;
  std::optional<PolicyRule> document_rule;  // a field's rule is in the settings
};

// Settings that are being checked against the stored documents, and that new documents must meet
// meanwhile. It is never stored, and ends without a commit, which a failing store might refuse.
struct Proposal {
  explicit Proposal(CollectionSettings proposed) : settings(std::move(proposed)) {}

  const CollectionSettings settings;
  std::atomic<bool> withdrawn = false;
};

// How far back a collection's history and changefeed are complete.
struct Floors {
  Version history = 0;         // the earliest version that can be read
  FeedPosition changes;        // changes up to here may be missing
  Version changes_raised = 0;  // the commit that last moved `changes`
  Version values = 0;          // changes up to here have no old and new values
  // The versions since which the TTL indexes have hidden documents, by name.
  std::map<std::string, Version, std::less<>> expiry;
};

struct Collection {
  static Result<Collection> Decode(std::string_view name, std::string_view record);
  std::string Encode() const;

  Status Validate(const DocumentView& document) const;
  bool MayDropOldData() const;
  // Fails with kInvalidValue if its indexes or homes rule these settings out.
  Status CheckFits(const CollectionSettings& other) const;

  // Null if there is none.
  const Home* FindHome(std::string_view policy) const;
  // That of the field's policy, or else the main one.
  FamilyId FamilyOfField(std::string_view field) const;
  // An index like `model`, with a new id and no entries. Its family must be there.
  Result<IndexSlot> NewSlot(const Index& model);
  // Swaps the indexes that `chosen` accepts for new ones, each name once, and gives the former.
  Result<std::vector<IndexPtr>> RenewIndexes(const std::function<bool(const Index&)>& chosen);
  // Takes new settings in the commit of this version.
  void Adopt(const CollectionSettings& next, Version version);
  // From this version on, a cursor of the changefeed from before it is refused.
  void BreakFeed(Version version);
  // In each list the main family comes first.
  std::vector<FamilyId> Families() const;
  std::vector<FamilyId> DocumentFamilies() const;
  bool Owns(FamilyId id) const;
  // What the blob layer must be told, beside what it has from the configuration.
  CollectionRules Rules() const;

  std::string name;
  FamilyId family = 0;  // the main one, with the indexes, the counts and plain documents
  CollectionSettings settings;
  std::shared_ptr<const Proposal> proposal;
  IndexSet indexes;
  uint32_t next_index_id = 1;
  std::vector<Home> homes;
  std::map<FamilyRole, FamilyId> index_families;  // of the kinds of index that are kept apart
  Version created = 0;
  Floors floors;
  // Unless it is 0, documents may not yet follow the field policies that this version brought.
  Version migration = 0;
  bool mending = false;  // a family was discarded, and the counts and indexes have yet to follow
};

using CollectionPtr = std::shared_ptr<const Collection>;
using Collections = std::map<std::string, CollectionPtr, std::less<>>;

}  // namespace themis
