#include "core/database/collection_manager.h"

#include <algorithm>
#include <utility>

#include "core/base/log.h"
#include "core/database/settings_change.h"
#include "core/entity/key_schema.h"
#include "core/index/record_format.h"

namespace themis {
namespace {

// Is stored from the commit that drops a collection until its family is gone.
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

}  // namespace

void CollectionManager::Recover() {
  for (const FamilyInfo& family : context_.store.Families()) {
    if (const Status status = RecoverFamily(family, context_.catalog.Now()); !status) {
      LogWarning("family {} of the collection '{}': {}", family.id, family.spec.collection,
                 status.error().message());
    }
  }
}

Status CollectionManager::RecoverFamily(const FamilyInfo& family, const Moment& moment) {
  const Result<CollectionPtr> owner = context_.catalog.Still(family.spec.collection, family.id);
  if (owner) {
    const CollectionSettings& settings = (*owner)->settings;
    if (settings.compaction == family.spec.compaction) return {};
    return SetCompaction(context_, **owner, family.spec.compaction, settings.compaction);
  }
  std::string mark;
  THEMIS_ASSIGN(const bool dropped,
                moment.snapshot->Get(kSystemFamily, DroppedKey(family.id), mark));
  if (dropped) return FinishDrop(family.id);
  THEMIS_ASSIGN(const bool empty, IsEmpty(*moment.snapshot, family.id));
  if (empty) return context_.store.DropFamily(family.id);
  return Error(Code::kCorruption, "it holds data but has no definition, so it is left as it is");
}

Result<CollectionManager::Change> CollectionManager::Put(const std::string& name,
                                                         ValueView settings,
                                                         const std::stop_token& stop) {
  THEMIS_TRY(CheckName("collection", name));
  THEMIS_ASSIGN(const CollectionSettings parsed, CollectionSettings::Parse(settings));
  Change change;
  const auto create = [&](Transaction& transaction, const Collections& fresh) -> Status {
    change.created = !fresh.empty();
    if (change.created) context_.catalog.Save(transaction, *fresh.at(name));
    return {};
  };
  THEMIS_ASSIGN(change.version, CommitCreating({name}, {}, create, parsed));
  if (change.created) return change;
  const std::lock_guard lock(settings_mutex_);
  THEMIS_ASSIGN(change.version, ChangeSettings(context_, name, parsed, stop));
  return change;
}

Result<CollectionManager::Change> CollectionManager::Merge(const std::string& name,
                                                           ValueView changes,
                                                           const std::stop_token& stop) {
  const std::lock_guard lock(settings_mutex_);
  const CollectionPtr collection = context_.catalog.Newest(name);
  if (!collection) return NoSuchCollection(name);
  THEMIS_ASSIGN(const CollectionSettings merged, collection->settings.Merge(changes));
  THEMIS_ASSIGN(const Version version, ChangeSettings(context_, name, merged, stop));
  return Change{.version = version};
}

Result<Version> CollectionManager::Drop(const std::string& name) {
  const std::lock_guard lock(existence_mutex_);
  FamilyId family = 0;
  const auto drop = [&](Transaction& transaction) -> Status {
    const CollectionPtr collection = context_.catalog.Newest(name);
    if (!collection) return NoSuchCollection(name);
    family = collection->family;
    context_.catalog.Remove(transaction, name);
    transaction.Put(kSystemFamily, DroppedKey(family), {kRecordFormat});
    return {};
  };
  THEMIS_ASSIGN(const Version version, context_.store.Commit({.frees_space = true}, drop));
  if (const Status status = FinishDrop(family); !status) {
    LogWarning("the collection '{}' is dropped, but its files stay until the next start: {}", name,
               status.error().message());
  }
  return version;
}

Status CollectionManager::FinishDrop(FamilyId family) {
  THEMIS_TRY(context_.store.DropFamily(family));
  const auto forget = [&](Transaction& transaction) {
    transaction.Delete(kSystemFamily, DroppedKey(family));
    return Status();
  };
  THEMIS_TRY(context_.store.Commit({.frees_space = true}, forget));
  return {};
}

Result<Version> CollectionManager::CommitCreating(const std::set<std::string>& names,
                                                  const CommitOptions& options,
                                                  const CreatingBody& body,
                                                  const CollectionSettings& settings) {
  const std::lock_guard lock(existence_mutex_);
  THEMIS_ASSIGN(const Collections fresh, MakeFresh(names, settings));
  Result<Version> version = context_.store.Commit(options, [&](Transaction& transaction) -> Status {
    // A reopening since MakeFresh() may have brought back a definition whose commit had failed.
    for (const auto& [name, collection] : fresh) {
      if (!context_.catalog.Newest(name)) continue;
      return Error(Code::kUnavailable, "the collection '{}' has just been created; try again",
                   name);
    }
    return body(transaction, fresh);
  });
  if (version || version.error().code() != Code::kOutcomeUnknown) DropUnsaved(fresh);
  return version;
}

Result<Collections> CollectionManager::MakeFresh(const std::set<std::string>& names,
                                                 const CollectionSettings& settings) {
  const std::shared_ptr<const Collections> existing = context_.catalog.AllNewest();
  std::set<std::string> absent = names;
  std::erase_if(absent, [&](const std::string& name) {
    return existing->contains(name) || !CheckName("collection", name);
  });
  if (!absent.empty() && existing->size() + absent.size() > context_.options.max_collections) {
    return Error(Code::kTooLarge,
                 "the collection '{}' would pass the limit of {} collections; drop one, or raise "
                 "the server's limit",
                 *absent.begin(), context_.options.max_collections);
  }
  Collections fresh;
  for (const std::string& name : absent) {
    const Result<FamilyId> family =
        context_.store.CreateFamily({.collection = name, .compaction = settings.compaction});
    if (!family) {
      DropUnsaved(fresh);
      return family.error();
    }
    fresh.emplace(name, std::make_shared<const Collection>(Collection{name, *family, settings}));
  }
  return fresh;
}

void CollectionManager::DropUnsaved(const Collections& fresh) {
  for (const auto& [name, collection] : fresh) {
    if (context_.catalog.Still(name, collection->family)) continue;
    // If this fails, the family is empty and the next start drops it.
    Ignore(context_.store.DropFamily(collection->family));
  }
}

}  // namespace themis
