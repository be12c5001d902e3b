// A server's storage on memory targets: the real blob layer, store and RocksDB.
#pragma once

#include <memory>
#include <vector>

#include "core/blob/manager.h"
#include "core/store/store.h"
#include "tests/simulator/memory_target.h"

namespace themis {

struct Node {
  // Adds an empty target.
  void AddDisk(Tier tier, std::string zone);
  // A stopped node with copies of these disks as they are, and none of their faults.
  std::unique_ptr<Node> Clone() const;

  bool running() const { return store != nullptr; }
  Status Start(uint64_t seed);
  // Closes it in good order, unless the machine has stopped. The machine runs again afterwards.
  void Stop();

  // Null if no target is at that disk's location.
  const RosterEntry* EntryOf(const Survey& survey, size_t disk) const;

  std::shared_ptr<Machine> machine = std::make_shared<Machine>();
  std::vector<std::shared_ptr<MemoryTarget>> disks;
  BlobSettings settings{.repair_bytes_per_second = 0};
  std::optional<Safeguard> omitted;
  bool force_degraded = false;
  ManualClock clock;
  std::unique_ptr<BlobRedundancyManager> blobs;
  std::unique_ptr<Store> store;
};

}  // namespace themis
