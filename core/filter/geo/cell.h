// S2's cells: the Earth as six faces, each halved both ways 30 times. The smallest cells, about a
// centimetre across, are numbered along a curve, so that those within any cell are one range.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/filter/geo/point.h"

namespace themis {

// More than rounding can move a point or a distance, which is most near the antipode.
inline constexpr double kGeoSlackM = 1;

class GeoCell {
 public:
  explicit GeoCell(uint64_t id) : id_(id) {}

  // The smallest cell that holds the point.
  static GeoCell Of(GeoPoint point);
  // Up to six disjoint cells that hold every point within this distance. Quick, but not tight.
  static std::vector<GeoCell> Around(GeoPoint center, double radius_m);

  // The numbers of the first and the last of the smallest cells within it.
  uint64_t first() const;
  uint64_t last() const;

  bool is_smallest() const { return first() == last(); }
  // In the order of their numbers. Not for a smallest cell.
  std::array<GeoCell, 4> Quarters() const;
  // No point in it is nearer than this.
  double LeastDistanceM(GeoPoint from) const;

 private:
  uint64_t id_;
};

}  // namespace themis
