#include "core/index/vector/nearest_neighbors.h"

#include <algorithm>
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

}  // namespace themis
