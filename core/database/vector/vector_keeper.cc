#include "core/database/vector/vector_keeper.h"

#include <algorithm>
#include <chrono>
#include <optional>
#include <thread>
#include <utility>

#include "core/base/log.h"
#include "core/entity/value_builder.h"
#include "core/index/vector/saved_links.h"
#include "core/index/vector/vector_copy.h"

namespace themis {
namespace {

constexpr std::chrono::milliseconds kPause{100};
constexpr std::chrono::milliseconds kPauseWhileAwaited{5};
constexpr int64_t kRetryMs = 5'000;
constexpr size_t kLinksPerTurn = 64;

// A sweep and a save each go over the whole graph, so they wait until a part of it has changed.
bool IsSweepDue(const VectorCopy::Figures& figures) { return figures.dead * 10 > figures.points; }

bool IsSaveDue(const VectorCopy::Figures& figures, uint64_t changes_saved) {
  const size_t part = figures.points / (figures.unlinked == 0 ? 20 : 4);
  return figures.changes - changes_saved >= std::max<size_t>(part, 256);
}

}  // namespace

VectorKeeper::VectorKeeper(DatabaseContext& context)
    : context_(context), task_("vectors", kPause, std::bind_front(&VectorKeeper::Run, this)) {}

void VectorKeeper::Start() {
  started_ = true;
  task_.Wake();
}

void VectorKeeper::AwaitLinks(const IndexRef& index, const Progress& progress) {
  const IndexPtr found = Find(index);
  if (!found) return;
  const auto pause = [&] {
    task_.Wake();
    std::this_thread::sleep_for(kPauseWhileAwaited);
    return !progress.stop.stop_requested();
  };
  // The round under way may have begun before the last commit.
  for (const uint64_t awaited = rounds_ + 2; rounds_ < awaited;) {
    if (!pause()) return;
  }
  std::optional<uint64_t> awaited;
  while (const std::shared_ptr<VectorCopy> copy = memory_.Find(VectorMemory::KeyOf(*found))) {
    const VectorCopy::Figures figures = copy->figures();
    awaited = std::min(awaited.value_or(figures.ever_queued), figures.ever_queued);
    const uint64_t linked = figures.ever_queued - figures.unlinked;
    if (linked >= *awaited) return;
    progress.report(static_cast<double>(linked) / static_cast<double>(*awaited));
    if (!pause()) return;
  }
}

Value VectorKeeper::Describe(const Index& index, Value description) const {
  const std::shared_ptr<VectorCopy> copy = memory_.Find(VectorMemory::KeyOf(index));
  if (!copy) return description;
  // A failure shows at the next search, and in the log.
  Ignore(copy->Follow(*context_.store.Latest()));
  const VectorCopy::Figures figures = copy->figures();
  ValueBuilder longer;
  longer.BeginObject();
  for (const Field field : description.view().fields()) longer.Key(field.name).Add(field.value);
  longer.Key("unlinked").Uint(figures.unlinked).Key("memory_bytes").Uint(figures.memory_bytes);
  return longer.End().Finish();
}

void VectorKeeper::CollectMetrics(MetricsWriter& out) const {
  size_t unlinked = 0;
  size_t memory_bytes = 0;
  for (const std::shared_ptr<VectorCopy>& copy : memory_.All()) {
    const VectorCopy::Figures figures = copy->figures();
    unlinked += figures.unlinked;
    memory_bytes += figures.memory_bytes;
  }
  out.Gauge("vectors_unlinked", "Vectors that wait to be linked into a graph.",
            static_cast<double>(unlinked));
  out.Gauge("vector_memory_bytes", "Memory that vector indexes take.",
            static_cast<double>(memory_bytes));
}

void VectorKeeper::Run(const std::stop_token& stop) {
  for (bool more = started_; more && !stop.stop_requested(); ++rounds_) {
    Moment moment = context_.catalog.Now();
    ListCharges(moment);
    std::vector<std::pair<Charge*, std::shared_ptr<VectorCopy>>> loaded;
    for (auto& [key, charge] : charges_) {
      if (auto copy = Refresh(charge, *moment.snapshot, stop)) loaded.emplace_back(&charge, copy);
    }
    moment = {};  // long work must not pin a snapshot
    more = false;
    for (const auto& [charge, copy] : loaded) more = Tend(*charge, *copy, stop) || more;
  }
}

IndexPtr VectorKeeper::Find(const IndexRef& index) const {
  const Result<CollectionPtr> collection = context_.catalog.Still(index.collection, index.family);
  const IndexSlot* slot = collection ? (*collection)->indexes.Find(index.id) : nullptr;
  return slot == nullptr ? nullptr : std::dynamic_pointer_cast<const VectorIndex>(slot->index);
}

void VectorKeeper::ListCharges(const Moment& moment) {
  std::map<VectorMemory::Key, Charge> former = std::exchange(charges_, {});
  for (const auto& [name, collection] : *moment.collections) {
    for (const IndexSlot& slot : collection->indexes.slots()) {
      auto index = std::dynamic_pointer_cast<const VectorIndex>(slot.index);
      if (!index) continue;
      const VectorMemory::Key key = VectorMemory::KeyOf(*index);
      charges_.insert(former.extract(key));
      charges_.try_emplace(key, Charge{{name, collection->family, index->id()}, index});
    }
  }
  for (const auto& [key, charge] : former) memory_.Set(key, nullptr);
}

std::shared_ptr<VectorCopy> VectorKeeper::Refresh(Charge& charge, const Snapshot& snapshot,
                                                  const std::stop_token& stop) {
  if (context_.clock.SteadyMs() < charge.retry_at_ms) return nullptr;
  const VectorMemory::Key key = VectorMemory::KeyOf(*charge.index);
  if (std::shared_ptr<VectorCopy> copy = memory_.Find(key)) {
    // One that cannot follow now is kept: each search tries, and tells its client of the failure.
    if (copy->Follow(snapshot).value_or(true)) return copy;
    memory_.Set(key, nullptr);
  }
  Result<std::shared_ptr<VectorCopy>> loaded = VectorCopy::Load(charge.index, snapshot, stop);
  if (loaded) {
    charge = {charge.ref, charge.index};
    memory_.Set(key, *loaded);
    return *loaded;
  }
  if (charge.retry_at_ms == 0 && !stop.stop_requested()) {
    LogWarning("the index '{}' of the collection '{}' cannot be loaded: {}", charge.index->name(),
               charge.ref.collection, loaded.error().message());
  }
  charge.retry_at_ms = context_.clock.SteadyMs() + kRetryMs;
  return nullptr;
}

bool VectorKeeper::Tend(Charge& charge, VectorCopy& copy, const std::stop_token& stop) {
  if (IsSweepDue(copy.figures())) copy.Sweep(stop);
  for (size_t linked = 0; linked < kLinksPerTurn && copy.LinkNext();) ++linked;

  const VectorCopy::Figures figures = copy.figures();
  if (IsSaveDue(figures, charge.changes_saved) &&
      context_.clock.SteadyMs() >= charge.retry_save_at_ms && context_.store.Writable()) {
    if (const Status saved = Save(charge, copy, stop)) {
      charge.changes_saved = figures.changes;
    } else {
      LogDebug("the links of the index '{}' were not saved: {}", charge.index->name(),
               saved.error().message());
      charge.retry_save_at_ms = context_.clock.SteadyMs() + kRetryMs;
    }
  }
  return figures.unlinked > 0;
}

// The chunks go through the log that has the vectors, so they are never ahead of them.
Status VectorKeeper::Save(const Charge& charge, const VectorCopy& copy,
                          const std::stop_token& stop) {
  const VectorIndex& index = *charge.index;
  const auto commit = [&](const std::function<void(Transaction&)>& write) {
    return context_.store.Commit({}, [&](Transaction& transaction) -> Status {
      if (!Find(charge.ref)) return Error(Code::kNotFound, "it was dropped");
      write(transaction);
      return {};
    });
  };
  THEMIS_ASSIGN(const LinksHead former, LinksHead::Load(*context_.store.Latest(), index));
  // The log is kept from the save before this one, so that a replica has time to follow it.
  LinksHead head = {.version = copy.version(), .log_floor = former.version};
  if (head.version <= former.version) return Error(Code::kUnavailable, "its log is not followed");
  for (PointNumber next = 0;; ++head.chunks) {
    if (stop.stop_requested()) return Error(Code::kCancelled, "the server is stopping");
    std::string chunk = copy.SaveFrom(next);
    if (chunk.empty()) break;
    THEMIS_TRY(commit([&](Transaction& transaction) {
      transaction.Put(index.family(), LinksChunkKey(index, head.version, head.chunks),
                      std::move(chunk));
    }));
  }
  THEMIS_TRY(commit([&](Transaction& transaction) { head.Publish(transaction, index); }));
  return {};
}

}  // namespace themis
