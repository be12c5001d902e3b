#include "core/database/loss.h"

#include <algorithm>
#include <mutex>
#include <set>
#include <utility>

#include "core/base/log.h"
#include "core/blob/manager.h"
#include "core/database/collection_writer.h"
#include "core/database/index_build.h"
#include "core/database/settings_change.h"
#include "core/record/document_homes.h"

namespace themis {
namespace {

Result<uint64_t> CountReadable(Store& store, FamilyId family) {
  THEMIS_ASSIGN(const std::unique_ptr<Iterator> records, store.Salvage(family, AllDocuments()));
  uint64_t count = 0;
  for (records->SeekToFirst(); records->Valid(); records->Next()) ++count;
  THEMIS_TRY(records->status());
  return count;
}

// The damaged families. If no document is left, the fields of documents go too.
std::vector<FamilyId> Doomed(const DatabaseContext& context, const Collection& collection) {
  const std::vector<FamilyId> damaged = context.store.DamagedFamilies();
  const auto is_whole = [&](FamilyId family) { return std::ranges::count(damaged, family) == 0; };
  std::vector<FamilyId> doomed = collection.Families();
  if (std::ranges::any_of(collection.DocumentFamilies(), is_whole)) std::erase_if(doomed, is_whole);
  return doomed;
}

bool HoldsIndexes(const Collection& collection, FamilyId family) {
  return std::ranges::any_of(collection.index_families,
                             [&](const auto& entry) { return entry.second == family; });
}

Status Discard(DatabaseContext& context, const Collection& collection,
               const std::vector<FamilyId>& families) {
  // Marked first, so that no crash leaves counts and entries for documents that have gone.
  const auto mark = [&](Collection& changed, Transaction& transaction) {
    changed.mending = true;
    // No change tells of the documents that go, so followers have to start again.
    if (!std::ranges::all_of(families,
                             [&](FamilyId family) { return HoldsIndexes(changed, family); })) {
      changed.BreakFeed(transaction.version());
    }
  };
  THEMIS_TRY(context.Redefine(collection, mark));
  for (const FamilyId family : families) THEMIS_TRY(context.store.DiscardFamily(family));
  return {};
}

// The blob type of a family of indexes.
std::optional<BlobType> IndexTypeOf(FamilyRole role) {
  if (role == FamilyRole::kText) return BlobType::kIndexFts;
  if (role == FamilyRole::kGraph) return BlobType::kIndexGraph;
  if (role == FamilyRole::kVector) return BlobType::kIndexVector;
  return std::nullopt;
}

// Whether the family has blobs, and the policy of each passes the test.
bool AllPolicies(const Survey& survey, const FamilySpec& family,
                 const std::function<bool(const Policy&)>& test) {
  const std::optional<BlobType> index_type = IndexTypeOf(family.role);
  bool has_blobs = false;
  for (const auto& [id, blob] : survey.catalog->blobs) {
    const BlobClass& kind = blob->kind;
    const bool of_index = kind.type == BlobType::kIndexFts || kind.type == BlobType::kIndexGraph ||
                          kind.type == BlobType::kIndexVector;
    if (kind.collection != family.collection || kind.custom != family.policy ||
        (index_type ? kind.type != *index_type : of_index)) {
      continue;
    }
    if (!test(survey.PolicyOf(*blob))) return false;
    has_blobs = true;
  }
  return has_blobs;
}

bool IsEphemeral(const Survey& survey, const FamilySpec& family) {
  return AllPolicies(survey, family,
                     [](const Policy& policy) { return policy.priority == Priority::kEphemeral; });
}

std::string NameOfFamily(const Collection& collection, FamilyId family) {
  for (const auto& [role, id] : collection.index_families) {
    if (id == family) return std::string(NameOf(IndexTypeOf(role).value()));
  }
  const auto home = std::ranges::find(collection.homes, family, &Home::family);
  return home == collection.homes.end() ? "documents" : home->name;
}

}  // namespace

Result<DocumentScan> SalvageCollection(DatabaseContext& context, std::string_view name,
                                       Filter filter, std::stop_token stop) {
  const Moment moment = context.catalog.Now();
  THEMIS_ASSIGN(const Collection* collection, moment.Find(name));
  THEMIS_ASSIGN(CollectionReader reader, moment.Read(name));
  reader.salvaging = true;
  std::vector<std::unique_ptr<Iterator>> homes;
  for (const FamilyId family : collection->DocumentFamilies()) {
    THEMIS_ASSIGN(homes.emplace_back(), context.store.Salvage(family, AllDocuments()));
  }
  return DocumentScan(std::move(reader), MergeIterators(std::move(homes)), std::move(filter),
                      std::move(stop));
}

Result<LossReport> DiscardLoss(DatabaseContext& context, std::string_view name, bool dry_run) {
  const std::lock_guard lock(context.loss_mutex);
  const CollectionPtr collection = context.catalog.Newest(name);
  if (!collection) return NoSuchCollection(name);
  const std::vector<FamilyId> doomed = Doomed(context, *collection);
  if (doomed.empty()) return LossReport();

  LossReport report = {.damaged = true,
                       .indexes = collection->indexes.Names(IndexClass::kIndex),
                       .views = collection->indexes.Names(IndexClass::kView)};
  for (const FamilyId family : doomed) {
    report.families.push_back(NameOfFamily(*collection, family));
    THEMIS_ASSIGN(const uint64_t readable, CountReadable(context.store, family));
    report.readable_documents += readable;
  }
  if (dry_run) return report;
  // Counting takes a while, and what has come back meanwhile must not be discarded.
  if (Doomed(context, *collection) != doomed) {
    return Error(Code::kUnavailable, "the damage to '{}' has just changed; look at it again", name);
  }
  THEMIS_TRY(Discard(context, *collection, doomed));
  return report;
}

Status Mend(DatabaseContext& context, const Collection& collection, const Progress& progress) {
  // A discard in the middle would leave entries behind that this has already made.
  const std::lock_guard lock(context.loss_mutex);
  THEMIS_ASSIGN(const std::vector<IndexRef> indexes, ResetIndexes(context, collection));
  THEMIS_TRY(Recount(context, collection));
  for (const IndexRef& index : indexes) {
    const Status built = BuildIndex(context, index, progress);
    if (!built && built.error().code() != Code::kNotFound) return built;
  }
  return context.Redefine(collection, [](Collection& changed) { changed.mending = false; });
}

void RenewLostIndexes(DatabaseContext& context, Provisioner& provisioner) {
  if (context.options.blobs == nullptr || context.store.DamagedFamilies().empty()) return;
  const std::unique_lock lock(context.loss_mutex, std::try_to_lock);
  if (!lock) return;
  const Survey survey = context.options.blobs->survey();
  for (const FamilyInfo& family : context.store.Families()) {
    if (!IndexTypeOf(family.spec.role) || !context.IsDamaged(family.id)) continue;
    const CollectionPtr collection = context.catalog.Newest(family.spec.collection);
    if (!collection || collection->mending || context.IsDamaged(*collection)) continue;
    const auto rebuilds = [](const Policy& policy) { return policy.rebuild_on_loss; };
    if (AllPolicies(survey, family.spec, rebuilds) &&
        provisioner.RenewIndexFamily(collection->name, family.id)) {
      LogWarning("{} of the collection '{}' has lost a file, and is built again from the documents",
                 NameOfFamily(*collection, family.id), collection->name);
    }
  }
}

void EphemeralReaper::Tick() {
  if (context_.options.blobs == nullptr) return;
  const int64_t now_ms = context_.clock.SteadyMs();
  std::map<FamilyId, int64_t> since_ms;
  for (const FamilyId family : context_.store.DamagedFamilies()) {
    since_ms[family] = damaged_since_ms_.try_emplace(family, now_ms).first->second;
  }
  damaged_since_ms_ = since_ms;
  const std::unique_lock lock(context_.loss_mutex, std::try_to_lock);
  if (since_ms.empty() || !lock) return;

  const Survey survey = context_.options.blobs->survey();
  std::map<std::string, std::vector<FamilyId>> due;
  std::set<std::string> waiting;  // mending would close a collection that has other damage
  for (const FamilyInfo& family : context_.store.Families()) {
    const auto since = since_ms.find(family.id);
    if (since == since_ms.end()) continue;
    due[family.spec.collection].push_back(family.id);
    if (now_ms - since->second < survey.settings->repair_after_ms ||
        !IsEphemeral(survey, family.spec)) {
      waiting.insert(family.spec.collection);
    }
  }
  for (const auto& [name, families] : due) {
    const CollectionPtr collection = context_.catalog.Newest(name);
    if (!collection || waiting.contains(name) || !Discard(context_, *collection, families))
      continue;
    LogWarning("lost EPHEMERAL data of the collection '{}' has been discarded", name);
  }
}

}  // namespace themis
