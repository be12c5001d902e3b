// The links between points that let a search visit few of them: hnswlib's hierarchy of graphs.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/index/vector/distance.h"
#include "core/index/vector/hnsw_shape.h"
#include "core/index/vector/point_table.h"

namespace themis {

// A gap, and the point that is so far away.
using PointGap = std::pair<float, PointNumber>;
// A list for each level, from the lowest up.
using PointLinks = std::vector<std::vector<PointNumber>>;

// It holds numbers, and reads their points from the table, which must not change during a call.
// Const methods may run together. Each change is planned by one of them, so that searches are kept
// out only while it is applied. Nothing else may change the graph between the two.
class HnswGraph {
 public:
  struct Insertion {
    PointNumber number = 0;
    std::vector<std::vector<PointGap>> neighbors;  // for each level, from the lowest up
  };
  struct Detour {
    PointNumber number = 0;
    int level = 0;
    std::vector<PointNumber> links;
  };

  // The space and the table outlive it.
  HnswGraph(const VectorSpace& space, const PointTable& table, HnswShape shape);
  ~HnswGraph();

  size_t size() const { return size_; }
  bool Contains(PointNumber number) const { return number < present_.size() && present_[number]; }
  size_t memory_bytes() const;

  // About the nearest `ef` of the points that it accepts, in no order.
  std::vector<PointGap> Search(const float* point, size_t ef,
                               const std::function<bool(PointNumber)>& accepts) const;

  Insertion PlanInsertion(PointNumber number) const;
  void Apply(const Insertion& insertion);

  // To remove points, lead every other point's links round them, then erase them. `leaving` is by
  // number. None of this reads the points that leave.
  void PlanDetours(PointNumber number, const std::vector<bool>& leaving,
                   std::vector<Detour>& detours) const;
  void Apply(const Detour& detour);
  void Erase(const std::vector<bool>& leaving);
  // The points to which no links on the lowest level lead from the entry point.
  std::vector<PointNumber> Unreachable() const;

  PointLinks LinksOf(PointNumber number) const;
  // Adds a point with links that it once had. By the next search, each must lead to a point that
  // has that level.
  void Restore(PointNumber number, const PointLinks& links);

 private:
  struct Library;

  float Gap(const float* point, PointNumber number) const {
    return space_.Gap(point, table_.point(number));
  }
  // The gap between two of its own points, by which links are chosen.
  float LinkGap(const float* point, PointNumber number) const;
  void NoteLength(PointNumber number) const;
  std::span<const PointNumber> Links(PointNumber number, int level) const;
  void SetLinks(PointNumber number, int level, std::span<const PointNumber> links);
  // Moves greedily from the entry point down through the levels above `level`.
  using GapMethod = float (HnswGraph::*)(const float*, PointNumber) const;
  PointGap Descend(GapMethod gap, const float* point, int level) const;
  std::vector<PointNumber> Beyond(PointNumber number, int level,
                                  const std::vector<bool>& leaving) const;
  void AddUnlinked(PointNumber number, int top_level);

  const VectorSpace& space_;
  const PointTable& table_;
  HnswShape shape_;
  std::unique_ptr<Library> library_;
  std::vector<bool> present_;
  size_t size_ = 0;
  mutable float longest_squared_ = 0;  // for the dot product; no search reads it
  std::optional<PointNumber> entry_;   // one of those with the most levels
};

}  // namespace themis
