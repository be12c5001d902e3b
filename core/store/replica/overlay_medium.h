#pragma once

#include <memory>

#include "core/store/medium.h"
#include "core/store/replica/overlay_file_system.h"

namespace themis {

// A medium whose every mount is `files`, and which admits every write. A mount keeps `pin` alive.
std::unique_ptr<Medium> NewOverlayMedium(BlobRedundancyManager& blobs,
                                         std::shared_ptr<OverlayFileSystem> files,
                                         std::shared_ptr<const void> pin);

}  // namespace themis
