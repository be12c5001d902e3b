#include "core/filter/geo/point.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace themis {
namespace {

constexpr double kRadiansPerDegree = std::numbers::pi / 180;

double Haversine(double degrees) {
  const double sine = std::sin(degrees * kRadiansPerDegree / 2);
  return sine * sine;
}

// Exactly zero at a pole, where every longitude is the same place.
double CosineOfLatitude(GeoPoint point) {
  return std::sin((90 - std::abs(point.latitude)) * kRadiansPerDegree);
}

}  // namespace

std::optional<GeoPoint> GeoPoint::From(ValueView value) {
  if (value.is_object()) {
    const ValueView type = value.Find("type");
    if (!type.is_string() || type.AsString() != "Point") return std::nullopt;
    value = value.Find("coordinates");
  }
  if (value.size() != 2 && !(value.size() == 3 && value.At(2).is_number())) return std::nullopt;
  return From(value.At(0), value.At(1));
}

std::optional<GeoPoint> GeoPoint::From(ValueView longitude, ValueView latitude) {
  if (!longitude.is_number() || !latitude.is_number()) return std::nullopt;
  const GeoPoint point = {longitude.AsDouble(), latitude.AsDouble()};
  if (std::abs(point.longitude) > 180 || std::abs(point.latitude) > 90) return std::nullopt;
  return point;
}

double DistanceM(GeoPoint a, GeoPoint b) {
  const double apart = std::abs(a.longitude - b.longitude);
  const double haversine =
      Haversine(a.latitude - b.latitude) +
      CosineOfLatitude(a) * CosineOfLatitude(b) * Haversine(std::min(apart, 360 - apart));
  return 2 * kEarthRadiusM * std::asin(std::sqrt(std::min(haversine, 1.0)));
}

}  // namespace themis
