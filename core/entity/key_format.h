// The bytes of a key's parts, for the code that writes them and the code that reads them.
#pragma once

#include <cstdint>

#include "core/entity/compare.h"

namespace themis::key_format {

// Every marker is below 0x80, so an inverted one shows that a part is descending.
inline constexpr uint8_t kEnd = 0x01;  // of a string, object, array or vector
inline constexpr uint8_t kOwner = 0x02;
inline constexpr uint8_t kId = 0x03;
inline constexpr uint8_t kDimension = 0x04;  // before each number of a vector
inline constexpr uint8_t kFirstRank = 0x10;
// In a string, a zero byte is followed by kEnd, or by this if it belongs to the text.
inline constexpr uint8_t kEscapedZero = 0xff;

inline char RankMarker(Rank rank) {
  return static_cast<char>(kFirstRank + static_cast<uint8_t>(rank));
}

template <typename Bits>
inline constexpr Bits kSignBit = Bits{1} << (8 * sizeof(Bits) - 1);

// Maps the bits of a float or double to bits that sort as the numbers do, and back.
template <typename Bits>
Bits ToOrdered(Bits bits) {
  return (bits & kSignBit<Bits>) != 0 ? ~bits : bits | kSignBit<Bits>;
}

template <typename Bits>
Bits FromOrdered(Bits bits) {
  return (bits & kSignBit<Bits>) != 0 ? bits ^ kSignBit<Bits> : ~bits;
}

}  // namespace themis::key_format
