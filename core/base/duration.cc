#include "core/base/duration.h"

#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <utility>

namespace themis {
namespace {

constexpr double kDayMs = 86'400'000;
constexpr double kYearMs = 365 * kDayMs;
// "ms" comes before "m", which it begins with.
constexpr auto kDurationUnits = std::to_array<std::pair<std::string_view, double>>({
    {"ms", 1},
    {"s", 1000},
    {"m", 60'000},
    {"h", 3'600'000},
    {"d", kDayMs},
    {"w", 7 * kDayMs},
    {"y", kYearMs},
});

// Takes one number and its unit off the text.
std::optional<double> TakeTermMs(std::string_view& text) {
  if (text.empty() || text.front() < '0' || text.front() > '9') return std::nullopt;
  double number = 0;
  const auto [end, error] =
      std::from_chars(text.data(), text.data() + text.size(), number, std::chars_format::fixed);
  if (error != std::errc()) return std::nullopt;
  text.remove_prefix(end - text.data());
  for (const auto& [unit, unit_ms] : kDurationUnits) {
    if (!text.starts_with(unit)) continue;
    text.remove_prefix(unit.size());
    return number * unit_ms;
  }
  return std::nullopt;
}

}  // namespace

Result<int64_t> ParseDurationMs(std::string_view text) {
  const std::string_view shown = text.substr(0, 64);
  double total_ms = 0;
  std::string_view rest = text;
  do {
    const std::optional<double> term_ms = TakeTermMs(rest);
    if (!term_ms) {
      return Error(Code::kInvalidRequest,
                   "'{}' is not a length of time; give a number and one of the units ms, s, m, h, "
                   "d, w or y, such as 30d",
                   shown);
    }
    total_ms += *term_ms;
  } while (!rest.empty());
  const double whole_ms = std::round(total_ms);
  if (whole_ms < 1 || whole_ms > 1000 * kYearMs || std::abs(total_ms - whole_ms) > 0.01) {
    return Error(Code::kInvalidRequest, "'{}' must be whole milliseconds, from 1ms to 1000y",
                 shown);
  }
  return static_cast<int64_t>(whole_ms);
}

}  // namespace themis
