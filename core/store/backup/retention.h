// How long the WAL and earlier versions are kept. These files are shared, so of all the rules that
// ask for something, the one that asks for most applies.
#pragma once

#include <cstdint>
#include <optional>

#include "core/blob/policy/policy.h"

namespace themis {

// In both types, a time of zero is for ever.
struct VersionRetention {
  std::optional<int> count;
  std::optional<int64_t> ms;

  bool keeps_any() const { return count.value_or(0) > 0 || ms; }
};

struct BackupRetention {
  std::optional<int64_t> wal_ms;
  VersionRetention manifests;
  VersionRetention metadata;
};

BackupRetention RetentionOf(const Policies& policies);

constexpr bool HasOutlived(int64_t retention_ms, int64_t age_ms) {
  return retention_ms != 0 && age_ms > retention_ms;
}

}  // namespace themis
