#include "server/commands/progress_bar.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>

namespace themis {
namespace {

constexpr int64_t kRedrawMs = 100;
constexpr size_t kBarWidth = 24;
constexpr std::string_view kClearLine = "\r\x1b[K";

}  // namespace

std::string FormatBytes(double bytes) {
  constexpr std::array kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB"};
  size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < kUnits.size(); ++unit) bytes /= 1024;
  return fmt::format("{:.{}f} {}", bytes, unit == 0 ? 0 : 1, kUnits[unit]);
}

std::string FormatBar(double fraction, size_t width) {
  const auto filled =
      static_cast<size_t>(std::clamp(fraction, 0.0, 1.0) * static_cast<double>(width));
  return fmt::format("[{:-<{}}]", std::string(filled, '#'), width);
}

ProgressBar::ProgressBar(std::string label, const Clock& clock)
    : label_(std::move(label)),
      clock_(clock),
      visible_(isatty(STDERR_FILENO) == 1),
      started_ms_(clock.SteadyMs()) {}

ProgressBar::~ProgressBar() {
  if (visible_) fmt::print(stderr, "{}", kClearLine);
}

void ProgressBar::Say(std::string_view text) const {
  if (visible_) fmt::print(stderr, "{}{} {}", kClearLine, label_, text);
}

void ProgressBar::Update(uint64_t bytes, std::optional<double> fraction) {
  const int64_t elapsed_ms = clock_.SteadyMs() - started_ms_;
  if (!visible_ || elapsed_ms < next_draw_ms_) return;
  next_draw_ms_ = elapsed_ms + kRedrawMs;

  const double seconds = static_cast<double>(std::max(elapsed_ms, kRedrawMs)) / 1000;
  const auto size = static_cast<double>(bytes);
  const std::string amount =
      fmt::format("{}  {}/s", FormatBytes(size), FormatBytes(size / seconds));
  if (!fraction || *fraction <= 0) return Say(amount);
  const double done = std::min(*fraction, 1.0);
  Say(fmt::format("{} {:3.0f}%  {}  {:.0f} s left", FormatBar(done, kBarWidth), done * 100, amount,
                  seconds * (1 - done) / done));
}

}  // namespace themis
