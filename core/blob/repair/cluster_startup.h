// The start of a store whose catalog is shared.
#pragma once

#include <memory>
#include <span>

#include "core/blob/repair/target_slot.h"

namespace themis {

// For a shared catalog that is still empty: whether the targets hold an embedded store, or a plain
// database, that it should take over. Fails if they belong to a cluster.
Result<bool> HoldsStoreOfItsOwn(const BlobContext& context);

// Gives the context its catalog, and unless it follows, begins a term there. An empty catalog gets
// a new store. Fails if none of the slots belongs to the store that the catalog has.
Status EnterCluster(BlobContext& context, std::span<const std::unique_ptr<TargetSlot>> slots);

}  // namespace themis
