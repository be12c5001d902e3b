#include "core/index/vector/vector_copy.h"

#include <algorithm>

#include "core/base/log.h"
#include "core/index/vector/saved_links.h"

namespace themis {
namespace {

// Bound how long searches are kept out.
constexpr size_t kChangesPerStep = 256;
constexpr size_t kDetoursPerStep = 64;

constexpr size_t kRecentChanges = 16'384;
constexpr size_t kChunkBytes = size_t{256} << 10;
// A walk compares about ten points for each of its `ef`, and each costs more than in a scan.
constexpr size_t kScannedPointsPerEf = 16;
constexpr size_t kPointsLookedUpAhead = 8;

// Cuts the gaps down to the least `count`, and those that tie with the last of them. Gives a
// bound on what is left.
float KeepLeast(std::vector<PointGap>& gaps, size_t count) {
  if (gaps.size() <= count) return kNoBound;
  const auto last = gaps.begin() + static_cast<ptrdiff_t>(count) - 1;
  std::ranges::nth_element(gaps, last);
  const float most = last->first;
  std::erase_if(gaps, [most](const PointGap& gap) { return gap.first > most; });
  return most;
}

}  // namespace

Result<std::shared_ptr<VectorCopy>> VectorCopy::Load(std::shared_ptr<const VectorIndex> index,
                                                     const Snapshot& snapshot,
                                                     const std::stop_token& stop) {
  const Error stopped(Code::kCancelled, "the index '{}' was not loaded to its end", index->name());
  THEMIS_ASSIGN(const LinksHead head, LinksHead::Load(snapshot, *index));
  auto copy = std::make_shared<VectorCopy>(index);
  copy->version_ = copy->recent_floor_ = snapshot.version();
  const auto entries = snapshot.NewIterator(index->family(), index->AllEntries(), ReadMode::kBulk);
  for (entries->SeekToFirst(); entries->Valid(); entries->Next()) {
    if (stop.stop_requested()) return stopped;
    THEMIS_ASSIGN(const std::string_view id, IdOfEntry(entries->key()));
    THEMIS_ASSIGN(const std::vector<float> point, index->PointOfEntry(entries->value()));
    copy->table_.Put(id, point);
  }
  THEMIS_TRY(entries->status());

  if (Status restored = RestoreLinks(snapshot, *index, head, copy->table_, copy->graph_);
      !restored) {
    if (restored.error().code() != Code::kCorruption) return restored.error();
    LogWarning("the saved links of the index '{}' are malformed, and are made anew", index->name());
  }
  for (const PointNumber number : copy->table_.in_memory_order()) {
    if (!copy->graph_.Contains(number)) copy->unlinked_.push_back(number);
  }
  copy->ever_queued_ = copy->unlinked_.size();
  copy->changes_ = copy->table_.dead().size();
  // The points that have gone since the save cannot be read, so no search may meet them.
  copy->Sweep(stop);
  if (stop.stop_requested()) return stopped;
  return copy;
}

VectorCopy::VectorCopy(std::shared_ptr<const VectorIndex> index)
    : index_(std::move(index)),
      table_(index_->space().width()),
      graph_(index_->space(), table_, index_->shape()) {}

Result<bool> VectorCopy::Follow(const Snapshot& snapshot) {
  if (snapshot.version() <= version_) return true;
  const std::lock_guard lock(follow_mutex_);
  if (snapshot.version() <= version_) return true;
  THEMIS_ASSIGN(const LinksHead head, LinksHead::Load(snapshot, *index_));
  if (head.log_floor > version_) return false;

  const auto log =
      snapshot.NewIterator(index_->family(), index_->LogBetween(version_, snapshot.version()));
  std::vector<std::string> ids;
  for (log->SeekToFirst(); log->Valid(); log->Next()) {
    THEMIS_ASSIGN(const std::string_view id, IdOfEntry(log->key()));
    ids.emplace_back(id);
    if (ids.size() == kChangesPerStep) THEMIS_TRY(Apply(snapshot, std::exchange(ids, {})));
  }
  THEMIS_TRY(log->status());
  if (!ids.empty()) THEMIS_TRY(Apply(snapshot, std::move(ids)));
  version_ = snapshot.version();
  return true;
}

VectorCopy::Figures VectorCopy::figures() const {
  const auto table_lock = table_mutex_.Read();
  const auto links_lock = links_mutex_.Read();
  return {.points = table_.live_count(),
          .unlinked = unlinked_.size(),
          .dead = table_.dead().size(),
          .memory_bytes = table_.memory_bytes() + graph_.memory_bytes(),
          .ever_queued = ever_queued_,
          .changes = changes_};
}

template <typename Take>
void VectorCopy::Compare(const float* point, std::span<const PointNumber> numbers, float bound,
                         Take take) const {
  const VectorSpace& space = index_->space();
  for (size_t i = 0; i < numbers.size(); ++i) {
    const std::span<const PointNumber> later = numbers.subspan(i + 1);
    if (later.size() > kPointsLookedUpAhead) {
      space.PrefetchPages(table_.point(later[kPointsLookedUpAhead]));
    }
    if (!later.empty()) space.Prefetch(table_.point(later.front()));
    const float gap = space.Gap(point, table_.point(numbers[i]), bound);
    if (gap <= bound) bound = take(i, gap);
  }
}

std::optional<VectorCopy::Changed> VectorCopy::Nearest(Version version, const NearestQuery& query,
                                                       NearestNeighbors& nearest) const {
  const auto table_lock = table_mutex_.Read();
  std::optional<std::vector<std::string>> changed = ChangedSince(version);
  if (!changed) return std::nullopt;
  const auto is_unchanged = [&](const std::string& id) {
    return !std::ranges::binary_search(*changed, id);
  };
  const auto accepts = [&](PointNumber number) {
    return changed->empty() ? table_.is_live(number)
                            : std::ranges::any_of(table_.ids(number), is_unchanged);
  };

  std::vector<PointGap> gaps;
  const auto compare = [&](std::span<const PointNumber> numbers) {
    size_t room = 2 * query.count + kChangesPerStep;
    float bound = KeepLeast(gaps, query.count);
    Compare(query.point.data(), numbers, bound, [&](size_t position, float gap) {
      if (accepts(numbers[position])) gaps.emplace_back(gap, numbers[position]);
      if (gaps.size() >= room) {
        bound = KeepLeast(gaps, query.count);
        room = std::max(room, 2 * gaps.size());
      }
      return bound;
    });
  };
  if (query.ef && table_.live_count() > *query.ef * kScannedPointsPerEf) {
    auto links_lock = links_mutex_.Read();
    gaps = graph_.Search(query.point.data(), *query.ef, accepts);
    const std::vector<PointNumber> unlinked(unlinked_.begin(), unlinked_.end());
    links_lock.unlock();
    compare(unlinked);
  }
  if (gaps.size() < query.count) {
    gaps.clear();
    compare(table_.in_memory_order());
  }
  KeepLeast(gaps, query.count);

  for (const auto& [gap, number] : gaps) {
    size_t added = 0;
    for (const std::string& id : table_.ids(number)) {
      if (!is_unchanged(id)) continue;
      nearest.Add({gap, id});
      if (++added == query.count) break;
    }
  }
  return changed;
}

std::optional<VectorCopy::Changed> VectorCopy::Measure(Version version,
                                                       std::span<const float> point,
                                                       std::span<const std::string> ids,
                                                       NearestNeighbors& nearest) const {
  const auto table_lock = table_mutex_.Read();
  const std::optional<std::vector<std::string>> all_changed = ChangedSince(version);
  if (!all_changed) return std::nullopt;
  const std::vector<std::optional<PointNumber>> found = table_.FindAll(ids);
  Changed changed;
  std::vector<const std::string*> owners;
  std::vector<PointNumber> numbers;
  for (size_t i = 0; i < ids.size(); ++i) {
    if (std::ranges::binary_search(*all_changed, ids[i])) {
      changed.push_back(ids[i]);
    } else if (const std::optional<PointNumber> number = found[i]) {
      owners.push_back(&ids[i]);
      numbers.push_back(*number);
    }
  }
  Compare(point.data(), numbers, nearest.bound(), [&](size_t position, float gap) {
    nearest.Add({gap, *owners[position]});
    return nearest.bound();
  });
  return changed;
}

bool VectorCopy::LinkNext() {
  const auto table_lock = table_mutex_.Read();
  if (unlinked_.empty()) return false;
  // Points that came in order along a line would leave regions with no way in.
  PointNumber& chosen = unlinked_[random_() % unlinked_.size()];
  std::optional<HnswGraph::Insertion> insertion;
  if (table_.is_live(chosen)) insertion = graph_.PlanInsertion(chosen);
  const auto links_lock = links_mutex_.Write();
  if (insertion) graph_.Apply(*insertion);
  chosen = unlinked_.back();
  unlinked_.pop_back();
  ++changes_;
  return true;
}

void VectorCopy::Sweep(const std::stop_token& stop) {
  auto table_lock = table_mutex_.Read();
  const std::vector<PointNumber> dead(table_.dead().begin(), table_.dead().end());
  table_lock.unlock();
  if (dead.empty() || !Unlink(dead, stop)) return;
  // Some points were reached only through those that have gone. They are linked in afresh.
  const std::vector<PointNumber> stranded = graph_.Unreachable();
  if (!stranded.empty()) Unlink(stranded, stop);

  const auto write_lock = table_mutex_.Write();

  std::erase_if(unlinked_, [&](PointNumber number) { return !table_.is_live(number); });
  table_.ReleaseDead(dead.size());
}

std::string VectorCopy::SaveFrom(PointNumber& next) const {
  const auto table_lock = table_mutex_.Read();
  std::string chunk;
  for (; next < table_.number_limit() && chunk.size() < kChunkBytes; ++next) {
    if (!graph_.Contains(next)) continue;
    AppendSavedPoint(chunk, {next, table_.fingerprint(next), graph_.LinksOf(next)});
  }
  return chunk;
}

Status VectorCopy::Apply(const Snapshot& snapshot, std::vector<std::string> ids) {
  std::vector<std::string> keys;
  keys.reserve(ids.size());
  for (const std::string& id : ids) keys.push_back(index_->EntryKey(id));
  THEMIS_ASSIGN(const auto records, snapshot.GetMany(index_->family(), keys, ReadMode::kBulk));
  std::vector<std::vector<float>> points(ids.size());
  for (size_t i = 0; i < ids.size(); ++i) {
    const std::optional<std::string>& record = records[i];
    if (!record) continue;
    THEMIS_ASSIGN(points[i], index_->PointOfEntry(*record));
  }

  const auto table_lock = table_mutex_.Write();
  // A call that failed may have taken in part of a later snapshot.
  const Version version = std::max(snapshot.version(), recent_.empty() ? 0 : recent_.back().first);
  for (size_t i = 0; i < ids.size(); ++i) {
    if (points[i].empty()) {
      table_.Remove(ids[i]);
    } else if (const std::optional<PointNumber> added = table_.Put(ids[i], points[i])) {
      unlinked_.push_back(*added);
      ++ever_queued_;
    }
    recent_.emplace_back(version, std::move(ids[i]));
  }
  changes_ += ids.size();
  for (; recent_.size() > kRecentChanges; recent_.pop_front()) {
    recent_floor_ = recent_.front().first;
  }
  return {};
}

std::optional<std::vector<std::string>> VectorCopy::ChangedSince(Version version) const {
  if (version < recent_floor_) return std::nullopt;
  std::vector<std::string> ids;
  for (auto change = recent_.rbegin(); change != recent_.rend() && change->first > version;
       ++change) {
    ids.push_back(change->second);
  }
  std::ranges::sort(ids);
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  return ids;
}

bool VectorCopy::Unlink(std::span<const PointNumber> numbers, const std::stop_token& stop) {
  auto table_lock = table_mutex_.Read();
  std::vector<bool> leaving(table_.number_limit());
  table_lock.unlock();
  for (const PointNumber number : numbers) leaving[number] = true;

  std::vector<HnswGraph::Detour> detours;
  for (PointNumber next = 0; next < leaving.size(); detours.clear()) {
    if (stop.stop_requested()) return false;
    const auto step_lock = table_mutex_.Read();
    for (; next < leaving.size() && detours.size() < kDetoursPerStep; ++next) {
      graph_.PlanDetours(next, leaving, detours);
    }
    const auto links_lock = links_mutex_.Write();
    for (const HnswGraph::Detour& detour : detours) graph_.Apply(detour);
  }
  const auto write_lock = table_mutex_.Write();
  graph_.Erase(leaving);

  for (const PointNumber number : numbers) {
    if (!table_.is_live(number)) continue;
    unlinked_.push_back(number);
    ++ever_queued_;
  }
  return true;
}

}  // namespace themis
