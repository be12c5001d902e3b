#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/base/clock.h"
#include "core/blob/policy/policy.h"
#include "core/blob/target/target.h"

namespace themis {

class SharedCatalog;

struct TargetSpec {
  std::shared_ptr<Target> target;
  std::string id;  // if empty, one is made up when it joins
  Tier tier = Tier::kHot;
  std::string zone;
  uint64_t capacity_bytes = 0;  // 0 for no limit but the disk's
};

// What can change while the store runs.
struct BlobSettings {
  std::vector<TargetSpec> targets;
  Policies policies;
  // How long a target may be away before its sealed fragments are rebuilt elsewhere.
  int64_t repair_after_ms = 60'000;
  uint64_t repair_bytes_per_second = 100'000'000;             // also for scrubs; 0 for no limit
  int64_t scrub_interval_ms = int64_t{7} * 24 * 3600 * 1000;  // 0 for no scheduled scrub
  // Writes are refused below so much free space, or an eighth of the disk if that is less.
  uint64_t reserve_bytes = 256 << 20;
  // How far the image in a bucket that is a zone of its own may trail the writes.
  int64_t geo_lag_ms = 5000;
};

// A precaution that the simulator can take out, to show that it notices.
enum class Safeguard : uint8_t {
  kWalSync,
  kNameSync,
  kStartQuorum,
  kRecordDroppedCopy,
  kNameWalFirst,
  kMergeLogCopies,
  kSyncTables,
};

struct BlobOptions {
  BlobSettings settings;
  const Clock* clock = &SystemClock();

  // Start without a quorum, or though absent copies of the WAL may hold writes that the others
  // lack.
  bool force_degraded = false;
  // Start though part of the WAL is on no target in sight, giving up the writes from there on.
  bool accept_log_loss = false;

  // Takes the place of the embedded catalog, and outlives the manager. The manager begins a term in
  // it, or if it `follows`, only reads what another node writes.
  std::shared_ptr<SharedCatalog> shared;
  bool follows = false;
  // Opens an embedded store that was being handed over to the cluster of this name.
  std::string joining_cluster;

  int64_t io_timeout_ms = 20'000;
  int64_t io_poll_ms = 100;

  // For tests. With no background threads, BlobRedundancyManager::Tick() does their work.
  bool background = true;
  std::optional<uint64_t> seed;
  std::optional<Safeguard> omitted;
};

}  // namespace themis
