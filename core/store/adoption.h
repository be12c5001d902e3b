// Turns the plain RocksDB directory of a store that ran without blob tracking into blobs.
//
// A marker blob names the database. Each table then becomes a blob where it lies, under a second
// name, and the reconciler brings it to its policy later. The files that the whole store depends on
// are copied and read back, CURRENT last: from that commit the blobs are the store. Only then do
// the plain names go, and the marker after them. After a crash at any step, the next start goes on.
#pragma once

#include "core/base/result.h"
#include "core/blob/manager.h"
#include "core/store/store_options.h"

namespace themis {

// Does nothing unless one of the targets holds such a directory, or an adoption is unfinished. Call
// it before RocksDB opens. Fails if the copy is unfinished and its source is out of sight.
Status AdoptPlainDirectory(BlobRedundancyManager& blobs, const StoreOptions& options);

}  // namespace themis
