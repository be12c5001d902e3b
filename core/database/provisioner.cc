#include "core/database/provisioner.h"

#include <algorithm>
#include <set>
#include <utility>

#include "core/base/log.h"
#include "core/blob/manager.h"
#include "core/database/changes/drop_records.h"
#include "core/database/settings_change.h"
#include "core/entity/key_schema.h"
#include "core/index/collection_state.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

// Is stored from the commit that makes a family spare until it is gone.
std::string DroppedKey(FamilyId family) {
  return KeySchema::Begin(KeyKind::kDroppedFamily, family);
}

Result<bool> IsEmpty(const Snapshot& snapshot, FamilyId family) {
  const auto keys = snapshot.NewIterator(family, {});
  keys->SeekToFirst();
  if (keys->Valid()) return false;
  THEMIS_TRY(keys->status());
  return true;
}

// One that cannot be read is not known to be empty.
bool IsUnused(Transaction& transaction, const Collection& collection, const Home& home) {
  if (collection.settings.policy.rules.custom.contains(home.name)) return false;
  // Until a migration has ended, documents may still name the family of a former field policy.
  if (!home.document_rule && collection.migration != 0) return false;
  bool is_empty = true;
  const auto note_key = [&](std::string_view, std::string_view) { return is_empty = false; };
  return transaction.Scan(home.family, {}, note_key) && is_empty;
}

size_t CountDocumentHomes(const CollectionPtr& collection, const Provision& provision) {
  size_t count = collection ? collection->DocumentFamilies().size() - 1 : 0;
  for (const auto& [name, rule] : provision.document_homes) {
    if (!collection || collection->FindHome(name) == nullptr) ++count;
  }
  return count;
}

}  // namespace

struct Provisioner::Addition {
  bool empty() const { return !created && !settings && homes.empty() && index_families.empty(); }

  std::string name;
  std::optional<Collection> created;           // without its homes
  std::optional<CollectionSettings> settings;  // for one that exists
  std::vector<Home> homes;
  std::map<FamilyRole, FamilyId> index_families;
  std::vector<FamilyId> families;  // all that were made for it
};

Result<Version> Provisioner::Commit(const Provisions& provisions, const CommitOptions& options,
                                    const Body& body) {
  const std::lock_guard lock(mutex_);
  THEMIS_TRY(CheckRoomFor(provisions));
  std::vector<Addition> additions;
  const auto compose = [&](Transaction& transaction) -> Status {
    Collections fresh;
    for (const Addition& addition : additions) {
      if (addition.empty()) continue;
      THEMIS_ASSIGN(fresh[addition.name], Compose(addition, transaction.version()));
    }
    return body(transaction, fresh);
  };
  const auto commit = [&]() -> Result<Version> {
    for (const auto& [name, provision] : provisions) {
      if (!CheckName("collection", name)) continue;  // the body refuses it
      THEMIS_TRY(Prepare(provision, additions.emplace_back(Addition{name})));
    }
    return context_.store.Commit(options, compose);
  };
  Result<Version> version = commit();
  if (version || version.error().code() != Code::kOutcomeUnknown) {
    for (const Addition& addition : additions) CleanUp(addition);
  }
  return version;
}

Status Provisioner::CheckRoomFor(const Provisions& provisions) const {
  const std::shared_ptr<const Collections> existing = context_.catalog.AllNewest();
  size_t count = existing->size();
  for (const auto& [name, provision] : provisions) {
    if (existing->contains(name) || ++count <= context_.options.max_collections) continue;
    return Error(Code::kTooLarge,
                 "a new collection would pass the limit of {} collections; drop one, or raise "
                 "limits.collections",
                 context_.options.max_collections);
  }
  return {};
}

Status Provisioner::Prepare(const Provision& provision, Addition& addition) {
  const std::string& name = addition.name;
  THEMIS_TRY(MakeRoomForHomes(name, provision));
  const CollectionPtr existing = context_.catalog.Newest(name);
  Collection planned = existing ? *existing : Collection{name};
  if (provision.replaces_settings && !existing) return NoSuchCollection(name);
  if (provision.settings && (provision.replaces_settings || !existing)) {
    planned.settings = *provision.settings;
    if (existing) addition.settings = planned.settings;
  } else if (!existing) {
    THEMIS_ASSIGN(planned.settings, planned.settings.AfterFileChange(context_.FileOf(name)));
  }
  if (!existing) addition.created = planned;

  const auto add_home = [&](Home home) {
    if (planned.FindHome(home.name) != nullptr) return;
    addition.homes.push_back(planned.homes.emplace_back(std::move(home)));
  };
  for (const auto& [home, rule] : planned.settings.policy.rules.custom) add_home({home});
  for (const auto& [home, rule] : provision.document_homes) add_home({home, 0, rule});
  if (provision.index_role != FamilyRole::kDocuments &&
      !planned.index_families.contains(provision.index_role)) {
    addition.index_families[provision.index_role] = 0;
  }
  if (addition.empty()) return {};
  THEMIS_TRY(planned.CheckFits(planned.settings));
  THEMIS_TRY(SetRules(name, &planned));

  const auto create = [&](const FamilySpec& spec) -> Result<FamilyId> {
    THEMIS_ASSIGN(const FamilyId family, context_.store.CreateFamily(spec));
    return addition.families.emplace_back(family);
  };
  if (addition.created) {
    THEMIS_ASSIGN(addition.created->family,
                  create({.collection = name, .compaction = planned.settings.compaction}));
  }
  for (Home& home : addition.homes) {
    THEMIS_ASSIGN(home.family, create({.collection = name, .policy = home.name}));
  }
  for (auto& [role, family] : addition.index_families) {
    THEMIS_ASSIGN(family, create({.collection = name, .role = role}));
  }
  return {};
}

Status Provisioner::MakeRoomForHomes(const std::string& name, const Provision& provision) {
  const auto fits = [&] {
    return CountDocumentHomes(context_.catalog.Newest(name), provision) <= kMaxDocumentPolicies;
  };
  if (!fits() && context_.catalog.Newest(name)) THEMIS_TRY(DropUnusedHomesLocked(name));
  if (fits()) return {};
  return Error(Code::kUnsatisfiablePolicy,
               "the documents of '{}' can have {} different policies; use one that others have",
               name, kMaxDocumentPolicies);
}

Result<CollectionPtr> Provisioner::Compose(const Addition& addition, Version version) const {
  const CollectionPtr existing = context_.catalog.Newest(addition.name);
  // A reopening since Prepare() may have settled a commit whose outcome was unknown.
  if (addition.created.has_value() == (existing != nullptr)) {
    return Error(Code::kUnavailable, "the collection '{}' has just changed; try again",
                 addition.name);
  }
  Collection collection = addition.created ? *addition.created : *existing;
  collection.homes.insert(collection.homes.end(), addition.homes.begin(), addition.homes.end());
  collection.index_families.insert(addition.index_families.begin(), addition.index_families.end());
  if (addition.created) collection.created = collection.floors.history = version;
  if (addition.settings) {
    collection.Adopt(*addition.settings, version);
  } else if (collection.proposal && !collection.proposal->withdrawn) {
    THEMIS_TRY(collection.CheckFits(collection.proposal->settings));
  }
  return std::make_shared<const Collection>(std::move(collection));
}

// What fails here is harmless, and the next start does it.
void Provisioner::CleanUp(const Addition& addition) {
  if (addition.empty()) return;
  const CollectionPtr saved = context_.catalog.Newest(addition.name);
  for (const FamilyId family : addition.families) {
    if (!saved || !saved->Owns(family)) Ignore(context_.store.DropFamily(family));
  }
  Ignore(SetRules(addition.name, saved.get()));
}

Result<Version> Provisioner::Drop(const std::string& name) {
  const std::lock_guard lock(mutex_);
  return Retire(name, [&](Transaction& transaction) -> Result<std::vector<FamilyId>> {
    const CollectionPtr collection = context_.catalog.Newest(name);
    if (!collection) return NoSuchCollection(name);
    context_.catalog.Remove(transaction, name);
    CollectionState::Erase(transaction, collection->family);
    RecordDrop(context_.changes, transaction, *collection);
    return collection->Families();
  });
}

Status Provisioner::DropUnusedHomes(const std::string& name) {
  const std::lock_guard lock(mutex_);
  return DropUnusedHomesLocked(name);
}

Status Provisioner::DropUnusedHomesLocked(const std::string& name) {
  const auto forget = [&](Transaction& transaction) -> Result<std::vector<FamilyId>> {
    const CollectionPtr collection = context_.catalog.Newest(name);
    if (!collection) return NoSuchCollection(name);
    std::vector<FamilyId> unused;
    Collection changed = *collection;
    std::erase_if(changed.homes, [&](const Home& home) {
      if (!IsUnused(transaction, *collection, home)) return false;
      unused.push_back(home.family);
      return true;
    });
    if (!unused.empty()) context_.catalog.Save(transaction, std::move(changed));
    return unused;
  };
  THEMIS_TRY(Retire(name, forget));
  return {};
}

Status Provisioner::RenewIndexFamily(const std::string& name, FamilyId family) {
  const std::lock_guard lock(mutex_);
  const CollectionPtr known = context_.catalog.Newest(name);
  if (!known) return NoSuchCollection(name);
  const auto entry = std::ranges::find(known->index_families, family,
                                       &std::pair<const FamilyRole, FamilyId>::second);
  if (entry == known->index_families.end()) return {};
  const FamilyRole role = entry->first;
  THEMIS_ASSIGN(const FamilyId fresh, context_.store.CreateFamily({name, role}));
  const auto swap = [&](Transaction& transaction) -> Result<std::vector<FamilyId>> {
    THEMIS_ASSIGN(const CollectionPtr current, context_.catalog.Still(name, known->family));
    Collection changed = *current;
    changed.index_families[role] = fresh;
    THEMIS_ASSIGN(const std::vector<IndexPtr> former, changed.RenewIndexes([&](const Index& index) {
      return index.family() == family;
    }));
    THEMIS_ASSIGN(CollectionState state, CollectionState::Load(transaction, changed.family));
    for (const IndexPtr& index : former) state.indexes.erase(index->id());
    state.Save(transaction, changed.family);
    context_.catalog.Save(transaction, std::move(changed));
    return std::vector{family};
  };
  const Result<Version> swapped = Retire(name, swap);
  if (swapped) return {};
  if (swapped.error().code() != Code::kOutcomeUnknown) Ignore(context_.store.DropFamily(fresh));
  return swapped.error();
}

Result<Version> Provisioner::Retire(
    const std::string& name,
    const std::function<Result<std::vector<FamilyId>>(Transaction&)>& body) {
  std::vector<FamilyId> spare;
  const auto mark = [&](Transaction& transaction) -> Status {
    THEMIS_ASSIGN(spare, body(transaction));
    for (const FamilyId family : spare) {
      transaction.Put(kSystemFamily, DroppedKey(family), {kRecordFormat});
    }
    return {};
  };
  THEMIS_ASSIGN(const Version version, context_.store.Commit({.frees_space = true}, mark));
  const auto finish = [&]() -> Status {
    for (const FamilyId family : spare) THEMIS_TRY(FinishDrop(family));
    return SetRules(name, context_.catalog.Newest(name).get());
  };
  if (const Status status = finish(); !status) {
    LogWarning("dropped files of the collection '{}' stay until the next start: {}", name,
               status.error().message());
  }
  return version;
}

Status Provisioner::FinishDrop(FamilyId family) {
  THEMIS_TRY(context_.store.DropFamily(family));
  const auto forget = [&](Transaction& transaction) {
    transaction.Delete(kSystemFamily, DroppedKey(family));
    return Status();
  };
  THEMIS_TRY(context_.store.Commit({.frees_space = true}, forget));
  return {};
}

Status Provisioner::SetRules(const std::string& name, const Collection* collection) {
  const CollectionRules wanted = collection != nullptr ? collection->Rules() : CollectionRules();
  BlobRedundancyManager* blobs = context_.options.blobs;
  if (blobs == nullptr) {
    const CollectionPtr current = context_.catalog.Newest(name);
    if (wanted == CollectionRules() || (current && wanted == current->Rules())) return {};
    return Error(Code::kUnsatisfiablePolicy,
                 "a redundancy policy needs global.enable_blob_tracking, which is switched off");
  }
  const auto stored = blobs->survey().catalog->rules;
  const auto known = stored->find(name);
  if (wanted == (known == stored->end() ? CollectionRules() : known->second)) return {};
  return blobs->SetCollectionRules(
      name, wanted == CollectionRules() ? std::nullopt : std::optional(wanted));
}

void Provisioner::Recover() {
  const std::lock_guard lock(mutex_);
  const auto warn = [](const Status& status, std::string_view name) {
    if (!status) LogWarning("the collection '{}': {}", name, status.error().message());
  };
  std::set<std::string> names;
  for (const FamilyInfo& family : context_.store.Families()) {
    if (family.spec.role == FamilyRole::kSeries) continue;  // it belongs to no collection
    warn(RecoverFamily(family, *context_.store.Latest()), family.spec.collection);
    names.insert(family.spec.collection);
  }
  if (context_.options.blobs == nullptr) return;
  const auto stored = context_.options.blobs->survey().catalog->rules;
  for (const auto& [name, rules] : *stored) names.insert(name);
  for (const std::string& name : names) {
    warn(SetRules(name, context_.catalog.Newest(name).get()), name);
  }
}

Status Provisioner::RecoverFamily(const FamilyInfo& family, const Snapshot& snapshot) {
  const CollectionPtr owner = context_.catalog.Newest(family.spec.collection);
  if (owner && owner->Owns(family.id)) {
    const Compaction& wanted = owner->settings.compaction;
    if (family.id != owner->family || wanted == family.spec.compaction) return {};
    return SetCompaction(context_, *owner, family.spec.compaction, wanted);
  }
  std::string mark;
  THEMIS_ASSIGN(const bool dropped, snapshot.Get(kSystemFamily, DroppedKey(family.id), mark));
  if (dropped) return FinishDrop(family.id);
  THEMIS_ASSIGN(const bool empty, IsEmpty(snapshot, family.id));
  if (empty) return context_.store.DropFamily(family.id);
  return Error(Code::kCorruption, "family {} holds data but has no definition, so it is left alone",
               family.id);
}

}  // namespace themis
