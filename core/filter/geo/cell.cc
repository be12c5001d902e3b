#include "core/filter/geo/cell.h"

#include <s2/s2cap.h>
#include <s2/s2cell.h>
#include <s2/s2cell_id.h>
#include <s2/s2latlng.h>

namespace themis {
namespace {

S2Point OnSphere(GeoPoint point) {
  return S2LatLng::FromDegrees(point.latitude, point.longitude).ToPoint();
}

}  // namespace

GeoCell GeoCell::Of(GeoPoint point) { return GeoCell(S2CellId(OnSphere(point)).id()); }

std::vector<GeoCell> GeoCell::Around(GeoPoint center, double radius_m) {
  std::vector<S2CellId> ids;
  S2Cap(OnSphere(center), S1Angle::Radians((radius_m + kGeoSlackM) / kEarthRadiusM))
      .GetCellUnionBound(&ids);
  std::vector<GeoCell> cells;
  cells.reserve(ids.size());
  for (const S2CellId id : ids) cells.emplace_back(id.id());
  return cells;
}

uint64_t GeoCell::first() const { return S2CellId(id_).range_min().id(); }

uint64_t GeoCell::last() const { return S2CellId(id_).range_max().id(); }

std::array<GeoCell, 4> GeoCell::Quarters() const {
  const auto quarter = [this](int position) { return GeoCell(S2CellId(id_).child(position).id()); };
  return {quarter(0), quarter(1), quarter(2), quarter(3)};
}

double GeoCell::LeastDistanceM(GeoPoint from) const {
  return S2Cell(S2CellId(id_)).GetDistance(OnSphere(from)).radians() * kEarthRadiusM - kGeoSlackM;
}

}  // namespace themis
