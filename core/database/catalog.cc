#include "core/database/catalog.h"

#include <algorithm>
#include <utility>

#include "core/entity/key_schema.h"
#include "core/index/ttl_index.h"
#include "core/record/deleted_documents.h"
#include "core/record/document_homes.h"
#include "core/record/past_snapshot.h"

namespace themis {
namespace {

std::string DefinitionKey(std::string_view name) {
  std::string key = KeySchema::Begin(KeyKind::kDefinition);
  KeySchema::AppendId(key, name);
  return key;
}

CollectionPtr FindIn(const Collections& collections, std::string_view name) {
  const auto found = collections.find(name);
  return found == collections.end() ? nullptr : found->second;
}

// The indexes that a read may use, and those that decide what has expired for it.
std::shared_ptr<const IndexSet> IndexesFor(const Collection& collection, const ReadScope& scope) {
  std::vector<IndexSlot> slots = collection.indexes.slots();
  std::erase_if(slots, [&](const IndexSlot& slot) {
    if (dynamic_cast<const TtlIndex*>(slot.index.get()) == nullptr) return scope.include_deleted;
    const auto since = collection.floors.expiry.find(slot.index->name());
    return scope.as_of && since != collection.floors.expiry.end() && *scope.as_of < since->second;
  });
  return std::make_shared<const IndexSet>(std::move(slots));
}

}  // namespace

Result<const Collection*> Moment::Find(std::string_view name) const {
  const auto found = collections->find(name);
  if (found == collections->end()) return NoSuchCollection(name);
  return found->second.get();
}

Result<CollectionReader> Moment::Read(std::string_view name) const {
  THEMIS_ASSIGN(const Collection* collection, Find(name));
  return ReaderOf(*collection);
}

Result<CollectionReader> Moment::Serve(std::string_view name, const ReadScope& scope) const {
  THEMIS_ASSIGN(const Collection* collection, Find(name));
  if (collection->mending) return BeingMended(name);
  if (on_replica && std::ranges::any_of(collection->settings.policy.fields, [](const auto& field) {
        return field.second.memory_only;
      })) {
    return Error(Code::kNotLeader, "only the leader has the memory-only fields of '{}'", name);
  }
  CollectionReader reader = ReaderOf(*collection);
  if (!scope.as_of && !scope.include_deleted) return reader;

  reader.count_is_stored = false;
  if (scope.include_deleted || !collection->indexes.ttl_indexes().empty()) {
    reader.indexes = IndexesFor(*collection, scope);
  }
  reader.includes_deleted = scope.include_deleted;
  if (scope.include_deleted) reader.snapshot = WithDeleted(reader.snapshot, reader.family);
  if (!scope.as_of) return reader;

  if (!collection->settings.history.enabled) return NoHistory(name);
  if (on_replica && *scope.as_of > snapshot->version()) {
    return Error(Code::kNotLeader, "this replica may lack writes from before 'as_of'");
  }
  const Version version = std::min(*scope.as_of, snapshot->version());
  // What has not changed since is not the past, however long ago it was written.
  const Version earliest = std::min(RetainedFrom(*collection), snapshot->version());
  if (version < earliest) {
    return Error(Code::kGone, "the history of '{}' reaches back only to {}; use a later 'as_of'",
                 name, FormatTime(UnixMsOf(earliest)))
        .With("earliest_version", std::to_string(earliest));
  }
  reader.as_of = version;
  reader.present_ms = now_ms;
  reader.now_ms = std::min(now_ms, UnixMsOf(*scope.as_of));
  reader.snapshot =
      PastOfSnapshot(reader.snapshot, {reader.family, version, scope.include_deleted});
  return reader;
}

Version Moment::present() const { return std::max(snapshot->version(), FirstVersionAt(now_ms)); }

Version Moment::RetainedFrom(const Collection& collection) const {
  return std::max(collection.floors.history,
                  collection.settings.history.retention.HorizonAt(present()));
}

CollectionReader Moment::ReaderOf(const Collection& collection) const {
  const bool has_other_homes = std::ranges::any_of(
      collection.homes, [](const Home& home) { return home.document_rule.has_value(); });
  return {
      .snapshot = has_other_homes ? JoinHomes(snapshot, collection.DocumentFamilies()) : snapshot,
      .family = collection.family,
      .indexes = {collections, &collection.indexes},
      .keyring = keyring,
      .now_ms = now_ms,
      .count_is_stored = !collection.MayDropOldData() && !collection.mending};
}

Status Catalog::Load(const Snapshot& snapshot) {
  const std::shared_ptr<const Collections> before = AllNewest();
  const std::string prefix = DefinitionKey("");
  Collections loaded;
  const auto records = snapshot.NewIterator(kSystemFamily, KeyRange::WithPrefix(prefix));
  for (records->SeekToFirst(); records->Valid(); records->Next()) {
    const std::string_view name = records->key().substr(prefix.size());
    Result<Collection> collection = Collection::Decode(name, records->value());
    if (!collection) return collection.error().Within(fmt::format("the collection '{}'", name));
    // A change of settings that is under way goes on across a reopening.
    const CollectionPtr known = before ? FindIn(*before, name) : nullptr;
    if (known && known->family == collection->family) collection->proposal = known->proposal;
    loaded.emplace(name, std::make_shared<const Collection>(std::move(*collection)));
  }
  THEMIS_TRY(records->status());

  const Version visible = store_.Latest()->version();
  const std::lock_guard lock(mutex_);
  while (!editions_.empty() && editions_.back().since > snapshot.version()) editions_.pop_back();
  editions_.push_back({editions_.empty() ? 0 : snapshot.version(),
                       std::make_shared<const Collections>(std::move(loaded))});
  while (editions_.size() > 1 && editions_[1].since <= visible) editions_.pop_front();
  return {};
}

Moment Catalog::Now() const {
  // If the edition for a snapshot has just been forgotten, a newer snapshot is already visible.
  while (true) {
    Moment moment = {.snapshot = store_.Latest(),
                     .keyring = &keyring_,
                     .now_ms = clock_.UnixMs(),
                     .on_replica = store_.replication() != nullptr};
    const Version version = moment.snapshot->version();
    const std::lock_guard lock(mutex_);
    for (auto edition = editions_.rbegin(); edition != editions_.rend(); ++edition) {
      if (edition->since > version) continue;
      moment.collections = edition->collections;
      return moment;
    }
  }
}

CollectionPtr Catalog::Newest(std::string_view name) const {
  const std::lock_guard lock(mutex_);
  return FindIn(*editions_.back().collections, name);
}

std::shared_ptr<const Collections> Catalog::AllNewest() const {
  const std::lock_guard lock(mutex_);
  return editions_.empty() ? nullptr : editions_.back().collections;
}

Result<CollectionPtr> Catalog::Still(std::string_view name, FamilyId family) const {
  CollectionPtr collection = Newest(name);
  if (collection && collection->family == family) return collection;
  return Error(Code::kNotFound, "the collection '{}' was dropped meanwhile", name);
}

void Catalog::Save(Transaction& transaction, Collection collection) {
  transaction.Put(kSystemFamily, DefinitionKey(collection.name), collection.Encode());
  transaction.OnApplied([this, version = transaction.version(),
                         saved = std::make_shared<const Collection>(std::move(collection))] {
    Publish(version, saved->name, saved);
  });
}

void Catalog::Remove(Transaction& transaction, const std::string& name) {
  transaction.Delete(kSystemFamily, DefinitionKey(name));
  transaction.OnApplied(
      [this, version = transaction.version(), name] { Publish(version, name, nullptr); });
}

void Catalog::Publish(Version version, const std::string& name, CollectionPtr collection) {
  auto collections = std::make_shared<Collections>(*AllNewest());
  if (collection) {
    (*collections)[name] = std::move(collection);
  } else {
    collections->erase(name);
  }
  const Version visible = store_.Latest()->version();
  const std::lock_guard lock(mutex_);
  editions_.push_back({version, std::move(collections)});
  while (editions_.size() > 1 && editions_[1].since <= visible) editions_.pop_front();
}

}  // namespace themis
