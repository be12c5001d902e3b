#pragma once

#include "core/blob/state/context.h"

namespace themis {

// Compares each online target's files with the catalog. Fragments that should be there and are not
// go to the findings. Those that nothing names are removed, once the catalog is known to be
// current.
Status SweepTargets(BlobContext& context);

}  // namespace themis
