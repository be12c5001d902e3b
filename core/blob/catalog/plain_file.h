#pragma once

#include "core/blob/catalog/catalog_state.h"

namespace themis {

// An adopted file that the reconciler has yet to encode. Its one fragment is the file as it was,
// with no header and no checksums, which is told by the lack of a digest.
inline bool IsPlainFile(const BlobRecord& blob) {
  return blob.form == BlobForm::kSealed && blob.fragments.size() == 1 &&
         blob.fragments.front().member != 0 && blob.fragments.front().sha256.empty();
}

}  // namespace themis
