#include "api/routes/byte_range.h"

#include <algorithm>
#include <charconv>

#include "core/base/enum_names.h"

namespace themis {
namespace {

constexpr std::string_view kUnit = "bytes=";

// A number too large to hold is past the end of any content.
std::optional<uint64_t> ParsePosition(std::string_view digits) {
  uint64_t position = UINT64_MAX;
  const char* end = std::from_chars(digits.begin(), digits.end(), position).ptr;
  return digits.empty() || end != digits.end() ? std::nullopt : std::optional(position);
}

}  // namespace

std::optional<ByteRange> ParseByteRange(std::string_view header, uint64_t content_bytes) {
  const size_t dash = header.find('-');
  if (!EqualsIgnoringCase(header.substr(0, kUnit.size()), kUnit) ||
      dash == std::string_view::npos) {
    return std::nullopt;
  }
  const std::string_view from = header.substr(kUnit.size(), dash - kUnit.size());
  const std::string_view to = header.substr(dash + 1);
  const std::optional<uint64_t> last = to.empty() && !from.empty() ? UINT64_MAX : ParsePosition(to);
  if (!last) return std::nullopt;
  if (from.empty()) {
    const uint64_t size = std::min(*last, content_bytes);
    return ByteRange{content_bytes - size, size};
  }
  const std::optional<uint64_t> first = ParsePosition(from);
  if (!first || *last < *first) return std::nullopt;
  if (*first >= content_bytes) return ByteRange();
  return ByteRange{*first, std::min(*last, content_bytes - 1) - *first + 1};
}

}  // namespace themis
