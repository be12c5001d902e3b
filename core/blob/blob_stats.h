// Sums over a survey, for operators and for Prometheus.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "core/blob/state/context.h"

namespace themis {

struct BlobStats {
  uint64_t total = 0;
  std::array<uint64_t, kHealthNames.size()> by_health{};
  std::map<BlobType, uint64_t> by_type;
  std::map<Tier, uint64_t> by_tier;
  uint64_t logical_bytes = 0;
  uint64_t stored_bytes = 0;
  // How many more targets can fail with none of these blobs lost. Nothing if there is no blob.
  std::optional<int> tolerates;

  uint64_t count(BlobHealth health) const { return by_health.at(static_cast<size_t>(health)); }
};

BlobStats SumBlobs(const Survey& survey, const std::function<bool(const BlobRecord&)>& chosen);

void CollectBlobMetrics(BlobContext& context, const Survey& survey, MetricsWriter& out);

}  // namespace themis
