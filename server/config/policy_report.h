// What the policies come to on the configured targets when all of them are online.
#pragma once

#include <string>
#include <vector>

#include "core/blob/state/blob_options.h"

namespace themis {

// A line for each rule that asks for more targets or zones than there are.
std::vector<std::string> PolicyWarnings(const BlobSettings& settings);

// Tables of the targets, and of the layout and the losses tolerated for each blob type and
// collection.
std::string PolicyTables(const BlobSettings& settings);

}  // namespace themis
