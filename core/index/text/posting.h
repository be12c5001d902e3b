// The bytes of a posting: the entry that says where one word is in one document (docs/search.md).
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"

namespace themis {

// The number of a field in the high half, and of a word within it in the low half.
using WordPosition = uint64_t;
using WordPositions = std::vector<WordPosition>;  // ascending

inline WordPosition FirstPositionIn(uint64_t field) { return field << 32; }
inline uint64_t FieldOf(WordPosition position) { return position >> 32; }

// A posting's value. Decoding replaces `positions`.
std::string EncodePositions(const WordPositions& positions);
Status DecodePositions(std::string_view record, WordPositions& positions);

// Where a document stands in every list of postings: by its length in words, then by its id. It
// ends a posting's key, and its bytes sort in that order.
struct DocumentPlace {
  // The result borrows the bytes. Fails with kCorruption.
  static Result<DocumentPlace> Decode(std::string_view bytes);
  std::string Encode() const;

  uint64_t length = 0;
  std::string_view id;
};

// A word's postings are split into tiers by its frequency: up to 1, up to 2, up to 4, and so on.
int TierOf(double frequency);

}  // namespace themis
