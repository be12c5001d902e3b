#pragma once

#include <cstddef>

#include "core/base/result.h"
#include "core/entity/value_view.h"
#include "core/filter/filter.h"
#include "core/index/index.h"

namespace themis {

// Makes the index or view that a client's definition describes. Fails with kInvalidRequest, or with
// kTooLarge for more dimensions than the limit.
Result<IndexPtr> MakeIndex(IndexClass index_class, IndexIdentity identity, ValueView definition,
                           const FilterLimits& limits, size_t max_dimensions);

// The same for a definition that was accepted once, whatever the limits are now.
Result<IndexPtr> RemakeIndex(IndexClass index_class, IndexIdentity identity, ValueView definition);

}  // namespace themis
