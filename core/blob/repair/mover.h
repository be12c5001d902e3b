// Carries out a repair plan: writes the new fragments, reads them back, commits them, and only then
// removes the old. A crash at any point leaves the blob as it was or as it should be.
#pragma once

#include "core/blob/io/blob_files.h"
#include "core/blob/repair/pacer.h"
#include "core/blob/repair/repair_plan.h"

namespace themis {

// Succeeds without doing anything if the blob is removed meanwhile.
Status CarryOut(BlobContext& context, BlobFiles& files, const BlobPtr& blob, const RepairPlan& plan,
                const Pacer& pacer);

}  // namespace themis
