#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "core/base/result.h"
#include "core/entity/value_view.h"

namespace themis {

class GeoCell;
class GeoShape;
struct GeoPoint;

// The operand of $geoWithin: a box, a circle or polygons, with their boundaries. Copies share the
// shape. Thread-safe.
class GeoRegion {
 public:
  // Fails with kInvalidRequest.
  static Result<GeoRegion> Parse(ValueView operand);

  bool Contains(GeoPoint point) const;
  // A few disjoint cells, in order, that hold every point that it contains.
  std::vector<GeoCell> Covering() const;

  // A filter keeps the operand too, and that decides.
  bool operator==(const GeoRegion& /*other*/) const { return true; }

 private:
  explicit GeoRegion(std::shared_ptr<const GeoShape> shape) : shape_(std::move(shape)) {}

  std::shared_ptr<const GeoShape> shape_;
};

}  // namespace themis
