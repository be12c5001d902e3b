#pragma once

#include "core/blob/state/context.h"

namespace themis {

// Compares each online target's files with the catalog. Fragments that should be there and are not
// go to the findings. Those that nothing names are removed, once the catalog is known to be
// current.
Status SweepTargets(BlobContext& context);

// For a replica, which hears of no removal or repair: closes the files that have left the catalog,
// and forgets the damage that it has seen. A read finds again what is still there.
void ForgetStaleFindings(BlobContext& context);

}  // namespace themis
