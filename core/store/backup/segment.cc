#include "core/store/backup/segment.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace themis {

std::optional<ArchiveSegment> ArchiveSegment::FromName(std::string_view name) {
  ArchiveSegment segment;
  std::string_view rest = name;
  for (Version* part : {&segment.first, &segment.last, &segment.previous}) {
    const char* end = std::from_chars(rest.data(), rest.data() + rest.size(), *part).ptr;
    rest.remove_prefix(std::min<size_t>(end - rest.data() + 1, rest.size()));
  }
  if (segment.name() != name || segment.previous >= segment.first || segment.first > segment.last) {
    return std::nullopt;
  }
  return segment;
}

std::string ArchiveSegment::name() const {
  return fmt::format("{:020}-{:020}-{:020}.commits", first, last, previous);
}

}  // namespace themis
