#pragma once

#include "core/store/snapshot.h"

namespace themis {

// For a thread that has others waiting. Whatever their mode, reads fail with kWouldBlock if they
// need a disk, or once they have taken about as long as a small page of documents does. The reader
// may go over each value in so many `passes`. For one thread at a time.
SnapshotPtr ReadingBriefly(SnapshotPtr snapshot, size_t passes);

}  // namespace themis
