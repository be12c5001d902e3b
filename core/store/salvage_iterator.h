#pragma once

#include <memory>

#include "core/store/instance.h"
#include "core/store/snapshot.h"

namespace themis {

// Walks a family of a salvage instance forwards, and steps over each key whose value is in a lost
// value file. `owner` is kept as long as the iterator.
std::unique_ptr<Iterator> NewSalvageIterator(const View& view, FamilyId family, KeyRange range,
                                             std::shared_ptr<const void> owner);

}  // namespace themis
