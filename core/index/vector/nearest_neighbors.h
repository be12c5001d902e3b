#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "core/index/vector/distance.h"

namespace themis {

// Sorts by gap, then by id.
struct Neighbor {
  float gap = 0;
  std::string id;

  bool operator<(const Neighbor& other) const {
    return gap != other.gap ? gap < other.gap : id < other.id;
  }
};

// Keeps the nearest of the neighbors that it is given.
class NearestNeighbors {
 public:
  explicit NearestNeighbors(size_t count) : count_(count) {}

  // It would keep no neighbor whose gap is above this.
  float bound() const { return heap_.size() < count_ ? kNoBound : heap_.front().gap; }
  void Add(Neighbor neighbor);
  // Nearest first.
  std::vector<Neighbor> Take();

 private:
  size_t count_;
  std::vector<Neighbor> heap_;
};

}  // namespace themis
