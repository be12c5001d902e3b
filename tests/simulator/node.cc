#include "tests/simulator/node.h"

namespace themis {

void Node::AddDisk(Tier tier, std::string zone) {
  disks.push_back(std::make_shared<MemoryTarget>(fmt::format("/disk{}", disks.size()), machine));
  settings.targets.push_back({.target = disks.back(), .tier = tier, .zone = std::move(zone)});
}

std::unique_ptr<Node> Node::Clone() const {
  auto clone = std::make_unique<Node>();
  clone->settings = settings;
  clone->omitted = omitted;
  for (size_t i = 0; i < disks.size(); ++i) {
    clone->disks.push_back(disks[i]->Clone(clone->machine));
    clone->settings.targets[i].target = clone->disks.back();
  }
  return clone;
}

Status Node::Start(uint64_t seed) {
  THEMIS_ASSIGN(blobs, BlobRedundancyManager::Open({.settings = settings,
                                                    .clock = &clock,
                                                    .force_degraded = force_degraded,
                                                    .io_poll_ms = 1,
                                                    .background = false,
                                                    .seed = seed,
                                                    .omitted = omitted}));
  THEMIS_ASSIGN(store, Store::Open({.blobs = blobs.get(),
                                    .clock = &clock,
                                    .memory_bytes = 16 << 20,
                                    .memtable_bytes = 128 << 10,
                                    .table_bytes = 48 << 10}));
  return {};
}

void Node::Stop() {
  store.reset();
  blobs.reset();
  machine->StopAfter(0);
  for (const auto& disk : disks) disk->AwaitIdle();
  machine->Run();
}

const RosterEntry* Node::EntryOf(const Survey& survey, size_t disk) const {
  for (const RosterEntry& entry : survey.roster->entries) {
    if (entry.location == disks[disk]->location()) return &entry;
  }
  return nullptr;
}

}  // namespace themis
