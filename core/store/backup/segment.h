// A segment of the WAL archive: commits that follow one another with no gap.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/version.h"

namespace themis {

// All but the size is in its file's name, so a listing shows what can be restored.
struct ArchiveSegment {
  static std::optional<ArchiveSegment> FromName(std::string_view name);
  std::string name() const;

  bool Spans(Version version) const { return first <= version && version <= last; }

  Version previous = 0;  // the commit before `first`; zero if that began the store
  Version first = 0;
  Version last = 0;
  uint64_t size_bytes = 0;
};

}  // namespace themis
