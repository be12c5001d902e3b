// The file that says which store a target belongs to, and as which member.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/base/result.h"

namespace themis {

inline constexpr const char* kLabelFile = "label";

struct Label {
  uint64_t store = 0;
  uint64_t member = 0;
  uint64_t lineage = 0;
  uint64_t term = 0;    // the highest that a start has reserved here
  std::string cluster;  // whose catalog has taken the place of the embedded one, if any

  bool operator==(const Label&) const = default;
};

// Lines of text, the last a checksum of the others.
std::string EncodeLabel(const Label& label);
// Fails with kCorruption or kUnsupportedFormat.
Result<Label> DecodeLabel(std::string_view text);

}  // namespace themis
