// The versions that restores have undone. Someone may have seen them in the store that was
// restored from, and must not take this one for its continuation.
#pragma once

#include <string>

#include "core/store/snapshot.h"

namespace themis {

Result<bool> IsAbandoned(const Snapshot& snapshot, Version version);
// The record of kAbandonedKey, with those after the snapshot's version and before `resumed` added.
Result<std::string> AbandonUntil(const Snapshot& snapshot, Version resumed);

}  // namespace themis
