// Which blobs should change tier. It does no I/O.
#pragma once

#include <map>
#include <optional>

#include "core/blob/state/survey.h"

namespace themis {

// For each blob that should move, where to. No value sends it back to its policy's tier.
using TierMoves = std::map<BlobId, std::optional<TierMove>>;

// Down: blobs unread for longer than their policy says, and the coldest in a tier or target that is
// over its capacity. Up: blobs that went down for those reasons and are read often again.
TierMoves ChooseTierMoves(const Survey& survey, Findings& findings, int64_t unix_ms);

// When the blob was last read, as far as is known.
int64_t LastAccessMs(const BlobRecord& blob, Findings& findings);
// When it will move down if nobody reads it.
std::optional<int64_t> TierDownTimeMs(const Survey& survey, const BlobRecord& blob,
                                      Findings& findings);

}  // namespace themis
