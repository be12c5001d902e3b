#pragma once

#include <cstddef>

namespace themis {

struct HnswShape {
  // That a point may have, with those that later points make to it.
  size_t MostLinks(size_t level) const { return level == 0 ? 2 * m : m; }

  size_t m = 16;                 // links that a new point makes on each level
  size_t ef_construction = 200;  // candidates from which they are chosen
};

}  // namespace themis
