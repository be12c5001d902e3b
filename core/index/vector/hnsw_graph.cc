#include "core/index/vector/hnsw_graph.h"

// Its own distance functions are chosen when it is compiled, and are not used.
#define NO_MANUAL_VECTORIZATION
#include <hnswlib/hnswlib.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <queue>
#include <unordered_set>

#include "core/base/result.h"

namespace themis {
namespace {

using Hierarchy = hnswlib::HierarchicalNSW<float>;
// The farthest is on top.
using GapHeap = std::priority_queue<PointGap, std::vector<PointGap>, Hierarchy::CompareByFirst>;

constexpr size_t kFirstCapacity = 64;

}  // namespace

// hnswlib 0.6 can only append elements and mark them as deleted. So the element that it is given
// for a point is the point's number, at that position, and its steps are called one by one.
struct HnswGraph::Library final : hnswlib::SpaceInterface<float> {
  Library(HnswGraph& owner, HnswShape shape)
      : graph(owner), hierarchy(this, kFirstCapacity, shape.m, shape.ef_construction) {
    hierarchy.link_list_update_locks_ = std::vector<std::mutex>();  // 2.5 MiB, for addPoint() alone
  }

  static float GapOfElements(const void* a, const void* b, const void* owner) {
    const auto& self = *static_cast<const HnswGraph*>(owner);
    return self.LinkGap(self.table_.point(*static_cast<const PointNumber*>(a)),
                        *static_cast<const PointNumber*>(b));
  }

  size_t get_data_size() final { return sizeof(PointNumber); }
  hnswlib::DISTFUNC<float> get_dist_func() final { return GapOfElements; }
  void* get_dist_func_param() final { return &graph; }

  HnswGraph& graph;
  Hierarchy hierarchy;
};

HnswGraph::HnswGraph(const VectorSpace& space, const PointTable& table, HnswShape shape)
    : space_(space),
      table_(table),
      shape_(shape),
      library_(std::make_unique<Library>(*this, shape)) {}

HnswGraph::~HnswGraph() = default;

size_t HnswGraph::memory_bytes() const {
  const Hierarchy& hierarchy = library_->hierarchy;
  return hierarchy.max_elements_ *
         (hierarchy.size_data_per_element_ + sizeof(std::mutex) + sizeof(char*) + sizeof(int));
}

// hnswlib's own search has no filter, and cannot know which memory to fetch ahead.
std::vector<PointGap> HnswGraph::Search(const float* point, size_t ef,
                                        const std::function<bool(PointNumber)>& accepts) const {
  if (!entry_) return {};
  hnswlib::VisitedListPool& pool = *library_->hierarchy.visited_list_pool_;
  hnswlib::VisitedList* visited = pool.getFreeVisitedList();
  std::priority_queue<PointGap, std::vector<PointGap>, std::greater<>> frontier;
  std::vector<PointGap> nearest;  // a heap, with the farthest first
  const auto offer = [&](PointGap candidate) {
    if (nearest.size() == ef && candidate.first >= nearest.front().first) return;
    frontier.push(candidate);
    __builtin_prefetch(library_->hierarchy.get_linklist0(candidate.second));
    if (!accepts(candidate.second)) return;
    nearest.push_back(candidate);
    std::ranges::push_heap(nearest);
    if (nearest.size() <= ef) return;
    std::ranges::pop_heap(nearest);
    nearest.pop_back();
  };

  offer(Descend(&HnswGraph::Gap, point, 0));
  visited->mass[frontier.top().second] = visited->curV;
  std::vector<PointNumber> fresh;
  while (!frontier.empty() &&
         (nearest.size() < ef || frontier.top().first <= nearest.front().first)) {
    fresh.clear();
    for (const PointNumber link : Links(frontier.top().second, 0)) {
      if (std::exchange(visited->mass[link], visited->curV) == visited->curV) continue;
      space_.PrefetchPages(table_.point(link));
      fresh.push_back(link);
    }
    frontier.pop();
    if (!fresh.empty()) space_.Prefetch(table_.point(fresh.front()));
    for (size_t i = 0; i < fresh.size(); ++i) {
      if (i + 1 < fresh.size()) space_.Prefetch(table_.point(fresh[i + 1]));
      const float bound = nearest.size() == ef ? nearest.front().first : kNoBound;
      offer({space_.Gap(point, table_.point(fresh[i]), bound), fresh[i]});
    }
  }
  pool.releaseVisitedList(visited);
  return nearest;
}

HnswGraph::Insertion HnswGraph::PlanInsertion(PointNumber number) const {
  Hierarchy& hierarchy = library_->hierarchy;
  const int top_level = hierarchy.getRandomLevel(hierarchy.mult_);
  Insertion insertion = {number, std::vector<std::vector<PointGap>>(top_level + 1)};
  NoteLength(number);
  if (!entry_) return insertion;
  PointNumber start = Descend(&HnswGraph::LinkGap, table_.point(number), top_level).second;
  for (int level = std::min(top_level, hierarchy.element_levels_[*entry_]); level >= 0; --level) {
    GapHeap candidates = hierarchy.searchBaseLayer(start, &number, level);
    hierarchy.getNeighborsByHeuristic2(candidates, shape_.m);
    std::vector<PointGap>& neighbors = insertion.neighbors[level];
    for (; !candidates.empty(); candidates.pop()) neighbors.push_back(candidates.top());
    start = neighbors.back().second;
  }
  return insertion;
}

void HnswGraph::Apply(const Insertion& insertion) {
  const int top_level = static_cast<int>(insertion.neighbors.size()) - 1;
  AddUnlinked(insertion.number, top_level);
  for (int level = 0; level <= top_level; ++level) {
    GapHeap neighbors({}, insertion.neighbors[level]);
    if (neighbors.empty()) break;
    library_->hierarchy.mutuallyConnectNewElement(&insertion.number, insertion.number, neighbors,
                                                  level, /*isUpdate=*/false);
  }
}

void HnswGraph::PlanDetours(PointNumber number, const std::vector<bool>& leaving,
                            std::vector<Detour>& detours) const {
  if (!Contains(number) || leaving[number]) return;
  const float* point = table_.point(number);
  const auto leaves = [&](PointNumber link) { return leaving[link]; };
  for (int level = 0; level <= library_->hierarchy.element_levels_[number]; ++level) {
    const std::span<const PointNumber> old_links = Links(number, level);
    if (std::ranges::none_of(old_links, leaves)) continue;
    std::vector<PointNumber>& links = detours.emplace_back(Detour{number, level}).links;
    std::ranges::remove_copy_if(old_links, std::back_inserter(links), leaves);

    std::vector<PointGap> candidates;
    for (const PointNumber other : Beyond(number, level, leaving)) {
      candidates.emplace_back(LinkGap(point, other), other);
    }
    std::ranges::sort(candidates);
    // As at an insertion, no link is made to a point that is nearer to one that is linked already.
    for (const PointGap& candidate : candidates) {
      if (links.size() == shape_.MostLinks(level)) break;
      const auto is_nearer = [&](PointNumber link) {
        return LinkGap(table_.point(candidate.second), link) < candidate.first;
      };
      if (std::ranges::none_of(links, is_nearer)) links.push_back(candidate.second);
    }
  }
}

void HnswGraph::Apply(const Detour& detour) {
  SetLinks(detour.number, detour.level, detour.links);
  // Links back make up for those that led here from the points that leave.
  for (const PointNumber other : detour.links) {
    const std::span<const PointNumber> theirs = Links(other, detour.level);
    if (theirs.size() == shape_.MostLinks(detour.level) ||
        std::ranges::count(theirs, detour.number) > 0) {
      continue;
    }
    std::vector<PointNumber> links(theirs.begin(), theirs.end());
    links.push_back(detour.number);
    SetLinks(other, detour.level, links);
  }
}

void HnswGraph::Erase(const std::vector<bool>& leaving) {
  std::vector<int>& levels = library_->hierarchy.element_levels_;
  entry_.reset();
  for (PointNumber number = 0; number < present_.size(); ++number) {
    if (!present_[number]) continue;
    if (leaving[number]) {
      if (std::exchange(levels[number], 0) > 0) std::free(library_->hierarchy.linkLists_[number]);
      present_[number] = false;
      --size_;
    } else if (!entry_ || levels[number] > levels[*entry_]) {
      entry_ = number;
    }
  }
}

std::vector<PointNumber> HnswGraph::Unreachable() const {
  if (!entry_) return {};
  std::vector<bool> unseen = present_;
  unseen[*entry_] = false;
  for (std::vector<PointNumber> open = {*entry_}; !open.empty();) {
    const std::span<const PointNumber> links = Links(open.back(), 0);
    open.pop_back();
    for (const PointNumber link : links) {
      if (unseen[link]) open.push_back(link);
      unseen[link] = false;
    }
  }
  std::vector<PointNumber> unreachable;
  for (PointNumber number = 0; number < unseen.size(); ++number) {
    if (unseen[number]) unreachable.push_back(number);
  }
  return unreachable;
}

PointLinks HnswGraph::LinksOf(PointNumber number) const {
  PointLinks links;
  for (int level = 0; level <= library_->hierarchy.element_levels_[number]; ++level) {
    const std::span<const PointNumber> list = Links(number, level);
    links.emplace_back(list.begin(), list.end());
  }
  return links;
}

void HnswGraph::Restore(PointNumber number, const PointLinks& links) {
  const int top_level = static_cast<int>(links.size()) - 1;
  AddUnlinked(number, top_level);
  if (table_.is_live(number)) NoteLength(number);
  for (int level = 0; level <= top_level; ++level) SetLinks(number, level, links[level]);
}

std::span<const PointNumber> HnswGraph::Links(PointNumber number, int level) const {
  hnswlib::linklistsizeint* list = library_->hierarchy.get_linklist_at_level(number, level);
  return {list + 1, library_->hierarchy.getListCount(list)};
}

void HnswGraph::SetLinks(PointNumber number, int level, std::span<const PointNumber> links) {
  THEMIS_CHECK(links.size() <= shape_.MostLinks(level));
  hnswlib::linklistsizeint* list = library_->hierarchy.get_linklist_at_level(number, level);
  library_->hierarchy.setListCount(list, links.size());
  std::ranges::copy(links, list + 1);
}

// By the dot product, long vectors are nearest to all, and would take all the links. So each point
// gets one more dimension that makes it as long as the longest. A query has zero there, which
// leaves its products as they are.
float HnswGraph::LinkGap(const float* point, PointNumber number) const {
  const float gap = Gap(point, number);
  if (space_.metric() != VectorMetric::kDot) return gap;
  const auto lacking = [&](const float* own) {
    return std::sqrt(std::max(0.0F, longest_squared_ + space_.Gap(own, own)));
  };
  return gap - lacking(point) * lacking(table_.point(number));
}

void HnswGraph::NoteLength(PointNumber number) const {
  if (space_.metric() != VectorMetric::kDot) return;
  longest_squared_ = std::max(longest_squared_, -Gap(table_.point(number), number));
}

PointGap HnswGraph::Descend(GapMethod gap, const float* point, int level) const {
  PointGap best = {(this->*gap)(point, *entry_), *entry_};
  for (int above = library_->hierarchy.element_levels_[*entry_]; above > level;) {
    const PointNumber from = best.second;
    for (const PointNumber link : Links(from, above)) {
      best = std::min(best, {(this->*gap)(point, link), link});
    }
    if (best.second == from) --above;
  }
  return best;
}

// The points that stay, are not linked from this one, and are reached through points that leave.
// It looks past all its own links, and further only while it has found few.
std::vector<PointNumber> HnswGraph::Beyond(PointNumber number, int level,
                                           const std::vector<bool>& leaving) const {
  const std::span<const PointNumber> own = Links(number, level);
  std::unordered_set<PointNumber> seen(own.begin(), own.end());
  seen.insert(number);
  std::vector<PointNumber> through;
  std::ranges::copy_if(own, std::back_inserter(through),
                       [&](PointNumber link) { return leaving[link]; });
  const size_t own_leaving = through.size();
  std::vector<PointNumber> found;
  for (size_t i = 0; i < through.size(); ++i) {
    if (i >= own_leaving && (found.size() >= shape_.m || i >= shape_.ef_construction)) break;
    for (const PointNumber link : Links(through[i], level)) {
      if (seen.insert(link).second) (leaving[link] ? through : found).push_back(link);
    }
  }
  return found;
}

void HnswGraph::AddUnlinked(PointNumber number, int top_level) {
  Hierarchy& hierarchy = library_->hierarchy;
  if (number >= hierarchy.max_elements_) {
    hierarchy.resizeIndex(table_.number_limit() + table_.number_limit() / 4);
  }
  hierarchy.cur_element_count = std::max<size_t>(hierarchy.cur_element_count, number + 1);
  std::memset(hierarchy.get_linklist0(number), 0, hierarchy.size_data_per_element_);
  std::memcpy(hierarchy.getDataByInternalId(number), &number, sizeof(number));
  hierarchy.element_levels_[number] = top_level;
  if (top_level > 0) {
    void* lists = std::calloc(top_level, hierarchy.size_links_per_element_);
    THEMIS_CHECK(lists != nullptr);
    hierarchy.linkLists_[number] = static_cast<char*>(lists);
  }
  present_.resize(hierarchy.cur_element_count);
  present_[number] = true;
  ++size_;
  if (!entry_ || top_level > hierarchy.element_levels_[*entry_]) entry_ = number;
}

}  // namespace themis
