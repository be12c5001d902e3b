#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/base/clock.h"

namespace themis {

// "12.3 MiB".
std::string FormatBytes(double bytes);
// "[#####-----]".
std::string FormatBar(double fraction, size_t width);

// One line on standard error that redraws itself. It draws nothing unless that is a terminal.
class ProgressBar {
 public:
  ProgressBar(std::string label, const Clock& clock);
  // Clears the line.
  ~ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  bool visible() const { return visible_; }
  // With no fraction it shows only the bytes and their rate.
  void Update(uint64_t bytes, std::optional<double> fraction);
  // Shows this in place of the bar.
  void Say(std::string_view text) const;

 private:
  const std::string label_;
  const Clock& clock_;
  const bool visible_;
  const int64_t started_ms_;
  int64_t next_draw_ms_ = 0;
};

}  // namespace themis
