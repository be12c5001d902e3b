#include "core/database/index_build.h"

#include <chrono>
#include <functional>
#include <thread>
#include <utility>
#include <vector>

#include "core/database/collection_writer.h"
#include "core/index/ttl_index.h"

namespace themis {
namespace {

constexpr std::chrono::milliseconds kPauseWhenOverloaded{20};

// Ends a transaction by saving the collection with the slots that `keep` accepts, and may change.
// The entries of the others are removed.
Status SaveSlots(DatabaseContext& context, Transaction& transaction, CollectionWriter& writer,
                 const std::function<bool(IndexSlot&)>& keep) {
  Collection changed = *writer.collection();
  std::vector<IndexSlot> kept;
  for (IndexSlot slot : changed.indexes.slots()) {
    if (keep(slot)) {
      kept.push_back(std::move(slot));
    } else {
      THEMIS_TRY(writer.Clear(*slot.index));
    }
  }
  changed.indexes = IndexSet(std::move(kept));
  for (const TtlIndex* index : changed.indexes.ttl_indexes()) {
    changed.floors.expiry.try_emplace(index->name(), transaction.version());
  }
  std::erase_if(changed.floors.expiry, [&](const auto& entry) {
    return changed.indexes.Oldest(IndexClass::kIndex, entry.first) == nullptr;
  });
  writer.Finish();
  context.catalog.Save(transaction, std::move(changed));
  return {};
}

Result<CollectionWriter::BuildStep> Step(DatabaseContext& context, Transaction& transaction,
                                         const IndexRef& ref) {
  THEMIS_ASSIGN(const CollectionPtr collection, context.catalog.Still(ref.collection, ref.family));
  const IndexSlot* building = collection->indexes.Find(ref.id);
  if (building == nullptr) return Error(Code::kNotFound, "it was dropped while it was being built");
  if (building->ready) return CollectionWriter::BuildStep{.finished = true};

  const Index& index = *building->index;
  CollectionWriter writer(context, transaction, collection);
  THEMIS_ASSIGN(const CollectionWriter::BuildStep step, writer.Build(index));
  if (!step.finished) {
    writer.Finish();
    return step;
  }
  THEMIS_TRY(SaveSlots(context, transaction, writer, [&](IndexSlot& slot) {
    if (slot.index->id() != ref.id) return !slot.IsNamed(index.index_class(), index.name());
    slot.ready = true;
    return true;
  }));
  return step;
}

}  // namespace

Status BuildIndex(DatabaseContext& context, const IndexRef& index, const Progress& progress) {
  uint64_t done = 0;
  while (!progress.stop.stop_requested()) {
    CollectionWriter::BuildStep step;
    const Result<Version> committed =
        context.store.Commit({}, [&](Transaction& transaction) -> Status {
          THEMIS_ASSIGN(step, Step(context, transaction, index));
          return {};
        });
    if (!committed) {
      if (committed.error().code() != Code::kOverloaded) return committed.error();
      std::this_thread::sleep_for(kPauseWhenOverloaded);
      continue;
    }
    if (step.finished) return {};
    done += step.documents;
    progress.report(static_cast<double>(done) / static_cast<double>(step.total + 1));
  }
  return Error(Code::kCancelled, "the build was stopped");
}

Status AbandonIndex(DatabaseContext& context, const IndexRef& index) {
  const auto remove = [&](Transaction& transaction) -> Status {
    const Result<CollectionPtr> collection = context.catalog.Still(index.collection, index.family);
    const IndexSlot* slot = collection ? (*collection)->indexes.Find(index.id) : nullptr;
    // While a collection is mended none is ready, and none may be lost for that.
    if (slot == nullptr || slot->ready || (*collection)->mending) return {};
    CollectionWriter writer(context, transaction, *collection);
    return SaveSlots(context, transaction, writer,
                     [&](const IndexSlot& other) { return other.index->id() != index.id; });
  };
  THEMIS_TRY(context.store.Commit({.frees_space = true}, remove));
  return {};
}

Result<std::vector<IndexRef>> ResetIndexes(DatabaseContext& context, const Collection& collection) {
  std::vector<IndexRef> indexes;
  const auto reset = [&](Transaction& transaction) -> Status {
    THEMIS_ASSIGN(const CollectionPtr current,
                  context.catalog.Still(collection.name, collection.family));
    CollectionWriter writer(context, transaction, current);
    Collection changed = *current;
    THEMIS_ASSIGN(const std::vector<IndexPtr> former,
                  changed.RenewIndexes([](const Index&) { return true; }));
    for (const IndexPtr& index : former) THEMIS_TRY(writer.Clear(*index));
    for (const IndexSlot& slot : changed.indexes.slots()) {
      indexes.push_back({collection.name, collection.family, slot.index->id()});
    }
    writer.Finish();
    context.catalog.Save(transaction, std::move(changed));
    return {};
  };
  THEMIS_TRY(context.store.Commit({.frees_space = true}, reset));
  return indexes;
}

Result<Version> DropIndex(DatabaseContext& context, std::string_view collection,
                          IndexClass index_class, std::string_view name) {
  return context.store.Commit({.frees_space = true}, [&](Transaction& transaction) -> Status {
    const CollectionPtr current = context.catalog.Newest(collection);
    if (!current) return NoSuchCollection(collection);
    THEMIS_TRY(current->indexes.Require(index_class, name));
    CollectionWriter writer(context, transaction, current);
    return SaveSlots(context, transaction, writer,
                     [&](const IndexSlot& slot) { return !slot.IsNamed(index_class, name); });
  });
}

}  // namespace themis
