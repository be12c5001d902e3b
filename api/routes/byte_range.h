#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace themis {

struct ByteRange {
  uint64_t offset = 0;
  uint64_t size = 0;  // zero if the range lies outside the content
};

// The one range that a Range header asks for (RFC 9110, section 14). Nothing if the header is
// malformed or has several, in which case the whole content is the answer.
std::optional<ByteRange> ParseByteRange(std::string_view header, uint64_t content_bytes);

}  // namespace themis
