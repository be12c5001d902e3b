// Turns the plain RocksDB directory of a store that ran without blob tracking into blobs.
//
// A marker blob names the database. Each file is then copied under the policy of what it holds and
// read back, CURRENT last: from that commit the blobs are the store. Only then do the plain files
// go, and the marker after them. After a crash at any step, the next start goes on from there.
#pragma once

#include "core/base/result.h"
#include "core/blob/manager.h"
#include "core/store/store_options.h"

namespace themis {

// Does nothing unless one of the targets holds such a directory, or an adoption is unfinished. Call
// it before RocksDB opens. Fails if the copy is unfinished and its source is out of sight.
Status AdoptPlainDirectory(BlobRedundancyManager& blobs, const StoreOptions& options);

}  // namespace themis
