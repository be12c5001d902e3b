#include "core/database/changes/feed_cursor.h"

#include <fmt/format.h>

#include <charconv>

namespace themis {
namespace {

// Names the format, and tells a cursor from a version.
constexpr std::string_view kPrefix = "c1";

// Takes two hexadecimal digits for each byte off the text.
template <typename Unsigned>
bool TakeHex(std::string_view& text, Unsigned& number) {
  constexpr size_t kDigits = 2 * sizeof(Unsigned);
  if (text.size() < kDigits) return false;
  const char* first = text.data();
  text.remove_prefix(kDigits);
  return std::from_chars(first, first + kDigits, number, 16).ptr == first + kDigits;
}

}  // namespace

std::optional<FeedCursor> FeedCursor::Parse(std::string_view text) {
  if (!text.starts_with(kPrefix)) return std::nullopt;
  text.remove_prefix(kPrefix.size());
  FeedCursor cursor;
  const bool whole = TakeHex(text, cursor.position.version) &&
                     TakeHex(text, cursor.position.ordinal) &&
                     (text.empty() || TakeHex(text, cursor.began)) && text.empty();
  return whole ? std::optional(cursor) : std::nullopt;
}

std::string FeedCursor::ToString() const {
  std::string text = fmt::format("{}{:016x}{:08x}", kPrefix, position.version, position.ordinal);
  if (began != 0) text += fmt::format("{:016x}", began);
  return text;
}

}  // namespace themis
