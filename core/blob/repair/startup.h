#pragma once

#include <memory>
#include <span>

#include "core/blob/catalog/embedded_catalog.h"
#include "core/blob/repair/target_slot.h"

namespace themis {

// Finds the store on its targets, or creates it, and begins a term: reserves it on the labels,
// levels the journals, and raises the epoch. It marks the slots that serve, and gives the context
// its catalog. Fails, and says which targets it needs, unless they can vouch for the latest change.
Result<std::shared_ptr<EmbeddedCatalog>> BeginTerm(
    BlobContext& context, std::span<const std::unique_ptr<TargetSlot>> slots);

// The record of the member in a slot. It keeps `name` unless the slot is configured with an id.
Member DescribeSlot(const TargetSlot& slot, const Membership& membership, const std::string& name);

}  // namespace themis
