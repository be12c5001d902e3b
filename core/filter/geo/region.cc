#include "core/filter/geo/region.h"

#include <s2/s2cap.h>
#include <s2/s2cell_union.h>
#include <s2/s2closest_edge_query.h>
#include <s2/s2error.h>
#include <s2/s2latlng_rect.h>
#include <s2/s2polygon.h>
#include <s2/s2region_coverer.h>

#include <algorithm>
#include <cmath>

#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/geo/cell.h"

namespace themis {

class GeoShape {
 public:
  virtual ~GeoShape() = default;

  virtual bool Contains(GeoPoint point) const = 0;
  virtual S2CellUnion Cover(S2RegionCoverer& coverer) const = 0;
};

namespace {

using ShapePtr = std::shared_ptr<const GeoShape>;

// Each costs a seek, and saves reading some entries outside the region.
constexpr int kCellsPerShape = 8;
// S2 leaves part of a polygon's boundary out. A point this near to it counts as inside.
constexpr double kBoundaryM = 0.001;
// Checking a polygon takes time quadratic in its holes at worst.
constexpr size_t kMaxPositions = 100'000;
constexpr size_t kMaxRings = 2'000;

S1Angle AngleOf(double meters) { return S1Angle::Radians(meters / kEarthRadiusM); }

S2LatLng LatLngOf(GeoPoint point) { return S2LatLng::FromDegrees(point.latitude, point.longitude); }

Result<GeoPoint> PointOf(ValueView value, std::string_view what) {
  if (const std::optional<GeoPoint> point = GeoPoint::From(value)) return *point;
  return Error(Code::kInvalidRequest, "{} must be {}, not {}", what, kPointForms, Excerpt(value));
}

// Its sides follow parallels and meridians. It runs east from `west`, across 180° if need be.
class BoxShape final : public GeoShape {
 public:
  BoxShape(GeoPoint south_west, GeoPoint north_east) : low_(south_west), high_(north_east) {}

  bool Contains(GeoPoint point) const override {
    if (point.latitude < low_.latitude || point.latitude > high_.latitude) return false;
    return Spans(point.longitude) || std::abs(point.latitude) == 90 ||
           (std::abs(point.longitude) == 180 && Spans(-point.longitude));
  }

  S2CellUnion Cover(S2RegionCoverer& coverer) const override {
    const double width = high_.longitude - low_.longitude + (Wraps() ? 360 : 0);
    const GeoPoint center = {low_.longitude + width / 2, (low_.latitude + high_.latitude) / 2};
    const double slack = AngleOf(kGeoSlackM).degrees();
    const GeoPoint size = {width + slack, high_.latitude - low_.latitude + slack};
    return coverer.GetCovering(
        S2LatLngRect::FromCenterSize(LatLngOf(center).Normalized(), LatLngOf(size)).PolarClosure());
  }

 private:
  bool Wraps() const { return low_.longitude > high_.longitude; }
  bool Spans(double longitude) const {
    return Wraps() ? longitude >= low_.longitude || longitude <= high_.longitude
                   : longitude >= low_.longitude && longitude <= high_.longitude;
  }

  GeoPoint low_;
  GeoPoint high_;
};

class CircleShape final : public GeoShape {
 public:
  CircleShape(GeoPoint center, double radius_m) : center_(center), radius_m_(radius_m) {}

  bool Contains(GeoPoint point) const override { return DistanceM(center_, point) <= radius_m_; }

  S2CellUnion Cover(S2RegionCoverer& coverer) const override {
    return coverer.GetCovering(S2Cap(LatLngOf(center_).ToPoint(), AngleOf(radius_m_ + kGeoSlackM)));
  }

 private:
  GeoPoint center_;
  double radius_m_;
};

// Their edges are arcs of great circles, and a ring encloses its smaller side.
class PolygonsShape final : public GeoShape {
 public:
  // Takes an outer ring, then its holes.
  Status Add(ValueView rings) {
    if (!rings.is_array() || rings.size() == 0) {
      return Error(Code::kInvalidRequest, "a polygon must be an array of rings, not {}",
                   Excerpt(rings));
    }
    std::vector<std::unique_ptr<S2Loop>> loops;
    for (const ValueView ring : rings.elements()) {
      THEMIS_ASSIGN(loops.emplace_back(), LoopOf(ring));
      if (loops.size() > 1 && !loops.front()->Contains(*loops.back())) {
        return Error(Code::kInvalidRequest,
                     "the hole {} is not inside the polygon's first ring; for separate areas use a "
                     "MultiPolygon",
                     Excerpt(ring));
      }
    }
    auto polygon = std::make_unique<S2Polygon>(std::move(loops), S2Debug::DISABLE);
    if (S2Error error; polygon->FindValidationError(&error)) {
      return Error(Code::kInvalidRequest, "the polygon's rings cross or share an edge ({})",
                   error.text());
    }
    const S2LatLngRect bound = polygon->GetRectBound().ExpandedByDistance(AngleOf(kGeoSlackM));
    parts_.push_back({std::move(polygon), bound});
    return {};
  }

  bool Contains(GeoPoint point) const override {
    const S2LatLng place = LatLngOf(point);
    return std::ranges::any_of(parts_, [&](const Part& part) {
      if (!part.bound.Contains(place)) return false;
      S2ClosestEdgeQuery::PointTarget target(place.ToPoint());
      return S2ClosestEdgeQuery(&part.polygon->index())
          .IsDistanceLess(&target, S1ChordAngle(AngleOf(kBoundaryM)));
    });
  }

  S2CellUnion Cover(S2RegionCoverer& coverer) const override {
    std::vector<S2CellId> cells;
    for (const Part& part : parts_) {
      for (const S2CellId cell : coverer.GetCovering(part.bound)) cells.push_back(cell);
    }
    return S2CellUnion(std::move(cells));
  }

 private:
  struct Part {
    std::unique_ptr<S2Polygon> polygon;
    S2LatLngRect bound;
  };

  Result<std::unique_ptr<S2Loop>> LoopOf(ValueView ring) {
    positions_ += ring.size();
    if (positions_ > kMaxPositions || ++rings_ > kMaxRings) {
      return Error(Code::kInvalidRequest,
                   "the geometry is over the limit of {} positions or {} rings; simplify it",
                   kMaxPositions, kMaxRings);
    }
    std::vector<S2Point> vertices;
    for (const ValueView position : ring.elements()) {
      THEMIS_ASSIGN(GeoPoint point, PointOf(position, "a position in a ring"));
      // One place must have one spelling, for its repeats to be dropped.
      if (std::abs(point.latitude) == 90 || point.longitude == -180) point.longitude = 180;
      const S2Point vertex = LatLngOf(point).ToPoint();
      if (vertices.empty() || vertex != vertices.back()) vertices.push_back(vertex);
    }
    if (vertices.size() < 4 || vertices.front() != vertices.back()) {
      return Error(Code::kInvalidRequest,
                   "a ring needs three different positions or more, and then its first again, but "
                   "got {}",
                   Excerpt(ring));
    }
    vertices.pop_back();
    for (size_t i = 0; i < vertices.size(); ++i) {
      if ((vertices[i] + vertices[(i + 1) % vertices.size()]).Norm() < 1e-9) {
        return Error(Code::kInvalidRequest,
                     "the ring {} has an edge between opposite points of the Earth; add a position "
                     "between them, or use $box",
                     Excerpt(ring));
      }
    }
    auto loop = std::make_unique<S2Loop>(vertices, S2Debug::DISABLE);
    if (S2Error error; loop->FindValidationError(&error)) {
      return Error(Code::kInvalidRequest, "the ring {} crosses or touches itself ({})",
                   Excerpt(ring), error.text());
    }
    loop->Normalize();
    return loop;
  }

  std::vector<Part> parts_;
  size_t positions_ = 0;
  size_t rings_ = 0;
};

Result<ShapePtr> ParseBox(ValueView corners) {
  if (!corners.is_array() || corners.size() != 2) {
    return Error(Code::kInvalidRequest, "$box must be [[west,south],[east,north]], not {}",
                 Excerpt(corners));
  }
  THEMIS_ASSIGN(const GeoPoint south_west, PointOf(corners.At(0), "a corner of $box"));
  THEMIS_ASSIGN(const GeoPoint north_east, PointOf(corners.At(1), "a corner of $box"));
  if (south_west.latitude > north_east.latitude) {
    return Error(Code::kInvalidRequest,
                 "the $box {} has its south above its north; write [[west,south],[east,north]]",
                 Excerpt(corners));
  }
  return std::make_shared<BoxShape>(south_west, north_east);
}

Result<ShapePtr> ParseCircle(ValueView circle) {
  THEMIS_TRY(CheckMembers(circle, "$circle", {"center", "radius_m"}));
  THEMIS_ASSIGN(const GeoPoint center, PointOf(circle.Find("center"), "the 'center' of $circle"));
  const ValueView radius = circle.Find("radius_m");
  if (!radius.is_number() || radius.AsDouble() < 0) {
    return Error(Code::kInvalidRequest,
                 "the 'radius_m' of $circle must be a number of metres from 0 up, not {}",
                 Excerpt(radius));
  }
  return std::make_shared<CircleShape>(center, radius.AsDouble());
}

Result<ShapePtr> ParseGeometry(ValueView geometry) {
  const std::string_view type = geometry.Find("type").AsString();
  const ValueView coordinates = geometry.Find("coordinates");
  if ((type != "Polygon" && type != "MultiPolygon") || !coordinates.is_array()) {
    return Error(Code::kInvalidRequest,
                 R"($geometry must have the "type" Polygon or MultiPolygon and its "coordinates", )"
                 "but is {}",
                 Excerpt(geometry));
  }
  auto shape = std::make_shared<PolygonsShape>();
  if (type == "Polygon") {
    THEMIS_TRY(shape->Add(coordinates));
  } else {
    for (const ValueView rings : coordinates.elements()) THEMIS_TRY(shape->Add(rings));
  }
  return shape;
}

Result<ShapePtr> ParseShape(ValueView operand) {
  if (operand.is_object() && operand.size() == 1) {
    const auto [name, shape] = *operand.fields();
    if (name == "$box") return ParseBox(shape);
    if (name == "$circle") return ParseCircle(shape);
    if (name == "$geometry") return ParseGeometry(shape);
  }
  return Error(Code::kInvalidRequest, "give one of $box, $circle and $geometry, not {}",
               Excerpt(operand));
}

}  // namespace

Result<GeoRegion> GeoRegion::Parse(ValueView operand) {
  THEMIS_ASSIGN(ShapePtr shape, ParseShape(operand));
  return GeoRegion(std::move(shape));
}

bool GeoRegion::Contains(GeoPoint point) const { return shape_->Contains(point); }

std::vector<GeoCell> GeoRegion::Covering() const {
  S2RegionCoverer coverer;
  coverer.mutable_options()->set_max_cells(kCellsPerShape);
  std::vector<GeoCell> cells;
  for (const S2CellId cell : shape_->Cover(coverer)) cells.emplace_back(cell.id());
  return cells;
}

}  // namespace themis
