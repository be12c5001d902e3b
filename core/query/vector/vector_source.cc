#include "core/query/vector/vector_source.h"

#include <algorithm>
#include <optional>
#include <utility>

namespace themis {

void NearestNeighbors::Add(Neighbor neighbor) {
  if (heap_.size() == count_) {
    if (!(neighbor < heap_.front())) return;
    std::pop_heap(heap_.begin(), heap_.end());
    heap_.pop_back();
  }
  heap_.push_back(std::move(neighbor));
  std::push_heap(heap_.begin(), heap_.end());
}

std::vector<Neighbor> NearestNeighbors::Take() {
  std::sort_heap(heap_.begin(), heap_.end());
  return std::exchange(heap_, {});
}

Result<VectorSource> VectorSource::Open(const Snapshot& snapshot, const VectorIndex& index,
                                        const VectorMemory& memory, const QueryBudget& budget) {
  VectorSource source(snapshot, index, budget);
  if (const std::shared_ptr<VectorCopy> copy = memory.Find(VectorMemory::KeyOf(index))) {
    THEMIS_ASSIGN(const bool followed, copy->Follow(snapshot));
    if (followed) source.copy_ = copy;
  }
  return source;
}

Result<std::vector<Neighbor>> VectorSource::Nearest(const NearestQuery& query) const {
  NearestNeighbors nearest(query.count);
  std::optional<VectorCopy::Answer> answer;
  if (copy_) answer = copy_->Nearest(snapshot_.version(), query);
  THEMIS_TRY(answer ? Absorb(query.point, std::move(*answer), nearest)
                    : ScanStored(query.point, nearest));
  return nearest.Take();
}

Status VectorSource::Measure(std::span<const float> point, std::span<const std::string> ids,
                             NearestNeighbors& nearest) const {
  std::optional<VectorCopy::Answer> answer;
  if (copy_) answer = copy_->Measure(snapshot_.version(), point, ids);
  return answer ? Absorb(point, std::move(*answer), nearest) : MeasureStored(point, ids, nearest);
}

Status VectorSource::Absorb(std::span<const float> point, VectorCopy::Answer answer,
                            NearestNeighbors& nearest) const {
  for (Neighbor& neighbor : answer.neighbors) nearest.Add(std::move(neighbor));
  return MeasureStored(point, answer.changed, nearest);
}

Status VectorSource::MeasureStored(std::span<const float> point, std::span<const std::string> ids,
                                   NearestNeighbors& nearest) const {
  std::string record;
  for (const std::string& id : ids) {
    THEMIS_TRY(budget_.Check());
    THEMIS_ASSIGN(const bool found, snapshot_.Get(index_.family(), index_.EntryKey(id), record));
    if (!found) continue;
    THEMIS_ASSIGN(const std::vector<float> stored, index_.PointOfEntry(record));
    nearest.Add({index_.space().Gap(point.data(), stored.data()), id});
  }
  return {};
}

Status VectorSource::ScanStored(std::span<const float> point, NearestNeighbors& nearest) const {
  const auto entries = snapshot_.NewIterator(index_.family(), index_.AllEntries(), ReadMode::kBulk);
  for (entries->SeekToFirst(); entries->Valid(); entries->Next()) {
    THEMIS_TRY(budget_.Check());
    THEMIS_ASSIGN(const std::string_view id, IdOfEntry(entries->key()));
    THEMIS_ASSIGN(const std::vector<float> stored, index_.PointOfEntry(entries->value()));
    nearest.Add({index_.space().Gap(point.data(), stored.data()), std::string(id)});
  }
  return entries->status();
}

}  // namespace themis
