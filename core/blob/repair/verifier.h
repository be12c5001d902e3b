// Reads every byte of a blob's fragments from the disks, and tells the findings what it saw.
#pragma once

#include <span>

#include "core/blob/io/blob_files.h"
#include "core/blob/repair/pacer.h"

namespace themis {

struct Verdict {
  int corrupt = 0;       // fragments on online targets that are damaged or gone
  bool complete = true;  // no fragment was out of sight
};

// Checks all the fragments, parity too, and whether together they still give every block.
Result<Verdict> VerifyBlob(BlobContext& context, BlobFiles& files, const BlobPtr& blob,
                           const Pacer& pacer);

// Succeeds if these fragments of a sealed blob, which the catalog need not name yet, are whole.
Status VerifyNewFragments(BlobContext& context, const BlobPtr& blob, std::span<const int> indexes,
                          const Pacer& pacer = {});

}  // namespace themis
