// The store of a replica. One Follower serves and replays the leader's WAL, while the next opens
// on the leader's newer files and then takes its place.
#pragma once

#include <memory>

#include "core/store/store.h"

namespace themis {

// For a blob manager that follows. kUnavailable if the leader has yet to create the store.
Result<std::unique_ptr<Store>> OpenReplicaStore(const StoreOptions& options);

}  // namespace themis
