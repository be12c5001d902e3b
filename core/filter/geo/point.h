// Points on the Earth, taken as a sphere.
#pragma once

#include <optional>
#include <string_view>

#include "core/entity/value_view.h"

namespace themis {

// The mean radius.
inline constexpr double kEarthRadiusM = 6'371'008.8;

// For messages.
inline constexpr std::string_view kPointForms =
    "[longitude, latitude] or a GeoJSON point, with a longitude from -180 to 180 and a latitude "
    "from -90 to 90";

// In degrees.
struct GeoPoint {
  // Reads [lon,lat] or a GeoJSON point, and ignores an altitude. Nothing for any other value, or if
  // it is out of range.
  static std::optional<GeoPoint> From(ValueView value);
  static std::optional<GeoPoint> From(ValueView longitude, ValueView latitude);

  double longitude = 0;
  double latitude = 0;
};

// Along the great circle.
double DistanceM(GeoPoint a, GeoPoint b);

}  // namespace themis
