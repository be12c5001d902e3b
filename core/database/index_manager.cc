#include "core/database/index_manager.h"

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "core/base/log.h"
#include "core/database/vector/vector_keeper.h"
#include "core/entity/compare.h"
#include "core/entity/json.h"
#include "core/filter/filter_member.h"
#include "core/index/index_factory.h"
#include "core/index/ttl_index.h"
#include "core/query/index_report.h"

namespace themis {
namespace {

// Filters are compared as they parse, so spacing and the choice of language do not count.
bool IsSameDefinition(ValueView a, ValueView b, const FilterLimits& limits) {
  const auto is_within = [](ValueView inner, ValueView outer) {
    for (const auto [name, value] : inner.fields()) {
      if (name != "filter" && name != "where" && !Equal(value, outer.Find(name))) return false;
    }
    return true;
  };
  return is_within(a, b) && is_within(b, a) &&
         FilterMember(a, limits).value_or(std::nullopt) ==
             FilterMember(b, limits).value_or(std::nullopt);
}

bool MayPass(const Error& error) {
  return error.code() == Code::kUnavailable || error.code() == Code::kDataLost ||
         error.code() == Code::kDiskFull || error.code() == Code::kOutcomeUnknown;
}

IndexRef RefTo(const Collection& collection, const IndexSlot& slot) {
  return {collection.name, collection.family, slot.index->id()};
}

}  // namespace

Result<IndexManager::Creation> IndexManager::Create(const IndexName& index, ValueView definition) {
  const std::string_view what = IndexClassName(index.index_class);
  THEMIS_TRY(CheckName("collection", index.collection));
  THEMIS_TRY(CheckName(what, index.name));
  THEMIS_ASSIGN(const IndexPtr model,
                MakeIndex(index.index_class, {.name = index.name}, definition,
                          context_.options.filter, context_.options.max_dimensions));
  if (const ValueView vertices = definition.Find("vertices"); vertices.is_string()) {
    THEMIS_TRY(CheckName("collection", vertices.AsString()));
  }
  THEMIS_TRY(CheckNotDamaged(index.collection));
  Creation creation;
  std::optional<IndexRef> unfinished;
  const auto define = [&](Transaction& transaction, const Collections& fresh) -> Status {
    const CollectionPtr collection =
        fresh.empty() ? context_.catalog.Newest(index.collection) : fresh.begin()->second;
    if (!collection) return NoSuchCollection(index.collection);
    const IndexSlot* slot = collection->indexes.Oldest(index.index_class, index.name);
    if (slot == nullptr) {
      THEMIS_TRY(CheckRoomFor(*collection, index.index_class));
      THEMIS_ASSIGN(unfinished, AddSlot(transaction, *collection, *model));
      creation.created = true;
    } else if (!IsSameDefinition(slot->index->definition(), model->definition(),
                                 context_.options.filter)) {
      return Error(Code::kAlreadyExists,
                   "the {} '{}' exists with another definition, {}; drop it, or use another name",
                   what, index.name, ToJson(slot->index->definition()));
    } else if (!slot->ready) {
      unfinished = RefTo(*collection, *slot);
    }
    return {};
  };
  const std::lock_guard lock(mutex_);
  THEMIS_TRY(
      provisioner_.Commit({{index.collection, {.index_role = model->family_role()}}}, {}, define));
  if (unfinished) {
    THEMIS_ASSIGN(creation.job, creation.created ? FirstJobFor(*unfinished) : JobFor(*unfinished));
  }
  return creation;
}

Result<std::shared_ptr<Job>> IndexManager::Rebuild(const IndexName& index) {
  THEMIS_TRY(CheckNotDamaged(index.collection));
  THEMIS_TRY(RenewIfLost(index));
  IndexRef unfinished;
  bool added = false;
  const std::lock_guard lock(mutex_);
  const auto define = [&](Transaction& transaction) -> Status {
    const CollectionPtr collection = context_.catalog.Newest(index.collection);
    if (!collection) return NoSuchCollection(index.collection);
    THEMIS_TRY(collection->indexes.Require(index.index_class, index.name));
    const IndexSlot& newest = *collection->indexes.Newest(index.index_class, index.name);
    added = newest.ready;
    THEMIS_ASSIGN(unfinished, added ? AddSlot(transaction, *collection, *newest.index)
                                    : RefTo(*collection, newest));
    return {};
  };
  THEMIS_TRY(context_.store.Commit({}, define));
  return added ? FirstJobFor(unfinished) : JobFor(unfinished);
}

Result<std::shared_ptr<Job>> IndexManager::Verify(const IndexName& index) {
  const auto find = [this, index]() -> Result<std::pair<CollectionReader, IndexPtr>> {
    THEMIS_ASSIGN(CollectionReader reader, context_.catalog.Now().Read(index.collection));
    THEMIS_ASSIGN(IndexPtr ready, reader.indexes->RequireReady(IndexClass::kIndex, index.name));
    return std::pair(std::move(reader), std::move(ready));
  };
  THEMIS_TRY(find());
  // The job takes its own snapshot, so that it pins nothing while it waits for its turn.
  const auto verify = [find](const Progress& progress) -> Result<std::string> {
    THEMIS_ASSIGN(const auto found, find());
    THEMIS_ASSIGN(const Verification result, VerifyIndex(found.first, *found.second, progress));
    return fmt::format(R"({{"missing":{},"extra":{},"documents":{}}})", result.missing,
                       result.extra, result.documents);
  };
  return jobs_.Start("index_verify", index.collection, verify);
}

Result<Version> IndexManager::Drop(const IndexName& index) {
  THEMIS_ASSIGN(const CollectionReader reader, context_.catalog.Now().Read(index.collection));
  THEMIS_ASSIGN(const IndexSlot* slot, reader.indexes->Require(index.index_class, index.name));
  if (dynamic_cast<const TtlIndex*>(slot->index.get()) != nullptr) {
    // What has expired must not come back when the index that hid it goes.
    uint64_t deleted = 0;
    THEMIS_TRY(sweeper_.Sweep(index.collection, deleted));
  }
  return DropIndex(context_, index.collection, index.index_class, index.name);
}

Result<Value> IndexManager::Describe(const CollectionReader& reader, IndexClass index_class,
                                     std::string_view name, const QueryBudget& budget) const {
  THEMIS_ASSIGN(Value description, DescribeIndex(reader, index_class, name, budget));
  return vectors_.Describe(*reader.indexes->Oldest(index_class, name)->index,
                           std::move(description));
}

void IndexManager::ResumeBuilds() {
  if (!context_.store.Writable()) return;
  const std::lock_guard lock(mutex_);
  std::erase_if(builds_,
                [](const auto& build) { return build.second->info().state != JobState::kRunning; });
  const std::shared_ptr<const Collections> collections = context_.catalog.AllNewest();
  for (const auto& [name, collection] : *collections) {
    for (const IndexSlot& slot : collection->indexes.slots()) {
      if (slot.ready || collection->mending || context_.IsDamaged(*collection) ||
          context_.IsDamaged(slot.index->family())) {
        continue;
      }
      // If no job can start now, the next call tries again.
      Ignore(JobFor(RefTo(*collection, slot)));
    }
  }
}

void IndexManager::CollectMetrics(MetricsWriter& out) const {
  constexpr std::string_view kHelp = "Builds of indexes and views that have ended.";
  out.Counter("index_builds_total", kHelp, builds_done_, {{"outcome", "done"}});
  out.Counter("index_builds_total", kHelp, builds_failed_, {{"outcome", "failed"}});
  const std::shared_ptr<const Collections> collections = context_.catalog.AllNewest();
  int64_t building = 0;
  for (const auto& [name, collection] : *collections) {
    building += std::ranges::count(collection->indexes.slots(), false, &IndexSlot::ready);
  }
  out.Gauge("index_builds_running", "Indexes and views that are being built.",
            static_cast<double>(building));
}

Result<IndexRef> IndexManager::AddSlot(Transaction& transaction, const Collection& collection,
                                       const Index& model) {
  Collection changed = collection;
  std::vector<IndexSlot> slots = collection.indexes.slots();
  THEMIS_ASSIGN(slots.emplace_back(), changed.NewSlot(model));
  IndexRef added = RefTo(collection, slots.back());
  changed.indexes = IndexSet(std::move(slots));
  THEMIS_TRY(changed.CheckFits(changed.settings));
  if (changed.proposal && !changed.proposal->withdrawn)
    THEMIS_TRY(changed.CheckFits(changed.proposal->settings));
  context_.catalog.Save(transaction, std::move(changed));
  return added;
}

Status IndexManager::CheckNotDamaged(std::string_view name) const {
  const CollectionPtr collection = context_.catalog.Newest(name);
  if (collection && collection->mending) return BeingMended(name);
  if (!collection || !context_.IsDamaged(*collection)) return {};
  return Error(Code::kDataLost,
               "the collection '{}' has lost data, so nothing can be built on it; bring its "
               "targets back, or accept the loss",
               name);
}

Status IndexManager::RenewIfLost(const IndexName& index) {
  const CollectionPtr collection = context_.catalog.Newest(index.collection);
  const IndexSlot* slot =
      collection ? collection->indexes.Oldest(index.index_class, index.name) : nullptr;
  if (slot == nullptr || !context_.IsDamaged(slot->index->family())) return {};
  return provisioner_.RenewIndexFamily(index.collection, slot->index->family());
}

Status IndexManager::CheckRoomFor(const Collection& collection, IndexClass index_class) const {
  if (collection.migration != 0) {
    // A field that is still stored under its former policy could vanish from under its entries.
    return Error(Code::kUnavailable,
                 "the documents of '{}' are still moving to new field policies; try again when "
                 "that job has ended",
                 collection.name);
  }
  if (collection.indexes.Names(index_class).size() < context_.options.max_indexes) return {};
  return Error(
      Code::kTooLarge,
      "the collection '{}' has reached the limit of {} {}; drop one, or raise limits.indexes",
      collection.name, context_.options.max_indexes, IndexClassPlural(index_class));
}

Result<std::shared_ptr<Job>> IndexManager::JobFor(const IndexRef& index) {
  const auto known = builds_.find(index);
  if (known != builds_.end() && known->second->info().state == JobState::kRunning) {
    return known->second;
  }
  const auto build = [this, index](const Progress& progress) { return Build(index, progress); };
  THEMIS_ASSIGN(std::shared_ptr<Job> job, jobs_.Start("index_build", index.collection, build));
  return builds_[index] = std::move(job);
}

Result<std::shared_ptr<Job>> IndexManager::FirstJobFor(const IndexRef& index) {
  Result<std::shared_ptr<Job>> job = JobFor(index);
  if (!job) Ignore(AbandonIndex(context_, index));
  return job;
}

Result<std::string> IndexManager::Build(const IndexRef& index, const Progress& progress) {
  if (const Status built = BuildIndex(context_, index, progress); !built) {
    if (built.error().code() == Code::kCancelled && jobs_.shutting_down()) {
      return Error(Code::kCancelled, "the server is stopping; the build goes on when it starts");
    }
    ++builds_failed_;
    LogWarning("a build in the collection '{}' ended: {}", index.collection,
               built.error().message());
    // An index that was there before a loss must outlast a failure of the store.
    if (!MayPass(built.error()) && AbandonIndex(context_, index)) return built.error();
    return built.error()
        .Within("the build has paused, and goes on when the collection can be written")
        .As(Code::kOutcomeUnknown);
  }
  vectors_.AwaitLinks(index, progress);
  ++builds_done_;
  THEMIS_ASSIGN(const CollectionReader reader, context_.catalog.Now().Read(index.collection));
  const IndexSlot* slot = reader.family == index.family ? reader.indexes->Find(index.id) : nullptr;
  if (slot == nullptr) return Error(Code::kNotFound, "it was dropped as soon as it was built");
  THEMIS_ASSIGN(const Value description, Describe(reader, slot->index->index_class(),
                                                  slot->index->name(), context_.UnhurriedBudget()));
  return ToJson(description);
}

}  // namespace themis
