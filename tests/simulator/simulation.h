// One seeded run: a random workload on a store whose targets fail, checked against a model.
//
// The fault model. A run is a few episodes. In each, as many targets as the policies tolerate are
// faulty and may do anything: fail a call or a sync, hang, fill up, rot, vanish and return stale,
// or be destroyed. The process may be killed and the power cut at any call, also during recovery
// and repair. Through all that, no acknowledged write may be lost and, while a majority is left,
// every read and write must succeed. Between episodes everything is mended and must heal in full.
//
// Past the model, on copies of the disks, any targets may go: the store may then refuse to start
// or fail a read, but never give a wrong answer.
//
// The seed fixes the workload and the faults, but not how RocksDB's threads interleave.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "core/blob/state/blob_options.h"

namespace themis {

// How often each kind of event happened.
using EventCounts = std::map<std::string, uint64_t>;

// Gives the promise that was broken and the events before it, or nothing.
std::optional<std::string> Simulate(uint64_t seed, std::optional<Safeguard> omitted,
                                    EventCounts& counts);

}  // namespace themis
