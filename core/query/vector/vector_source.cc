#include "core/query/vector/vector_source.h"

#include <optional>
#include <utility>

namespace themis {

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
  std::optional<VectorCopy::Changed> changed;
  if (copy_) changed = copy_->Nearest(snapshot_.version(), query, nearest);
  THEMIS_TRY(changed ? MeasureStored(query.point, *changed, nearest)
                     : ScanStored(query.point, nearest));
  return nearest.Take();
}

Status VectorSource::Measure(std::span<const float> point, std::span<const std::string> ids,
                             NearestNeighbors& nearest) const {
  std::optional<VectorCopy::Changed> changed;
  if (copy_) changed = copy_->Measure(snapshot_.version(), point, ids, nearest);
  return MeasureStored(point, changed ? *changed : ids, nearest);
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
