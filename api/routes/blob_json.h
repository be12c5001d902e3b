// Blobs and targets as the admin routes show them.
#pragma once

#include "api/http/json.h"
#include "core/blob/blob_stats.h"
#include "core/blob/manager.h"

namespace themis {

Json BlobJson(const Survey& survey, const BlobRecord& blob, Findings& findings);
Json TargetJson(const Survey& survey, const RosterEntry& target);
Json StatsJson(const BlobStats& stats, const BlobCounters& counters);
// {"mode":"MIRROR","replication_factor":3} or {"mode":"PARITY","data_shards":4,"parity_shards":2}
Json LayoutJson(const Layout& layout);

// The body of a PATCH of one blob's redundancy.
Result<PolicyRule> ParseLayoutPatch(const Request& request);

}  // namespace themis
