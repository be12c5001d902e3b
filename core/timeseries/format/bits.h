// Numbers of any width from 0 to 64 bits, packed lowest bit first.
#pragma once

#include <cstdint>
#include <string>

#include "core/base/coding.h"

namespace themis {

// Maps 0, -1, 1, -2 to 0, 1, 2, 3, so that small numbers of either sign make short varints.
inline void PutSignedVarint(std::string& out, int64_t number) {
  PutVarint(out, (static_cast<uint64_t>(number) << 1) ^ static_cast<uint64_t>(number >> 63));
}

inline int64_t ReadSignedVarint(ByteReader& in) {
  const uint64_t zigzag = in.Varint();
  return static_cast<int64_t>((zigzag >> 1) ^ (0 - (zigzag & 1)));
}

class BitWriter {
 public:
  explicit BitWriter(std::string& out) : out_(out) {}

  // The number must fit the width.
  void Put(uint64_t number, int width) {
    if (width > 32) {
      Put(number & 0xffffffff, 32);
      return Put(number >> 32, width - 32);
    }
    held_ |= number << held_bits_;
    for (held_bits_ += width; held_bits_ >= 8; held_bits_ -= 8, held_ >>= 8) {
      out_.push_back(static_cast<char>(held_));
    }
  }

  // Fills the last byte with zeros.
  void Finish() { Put(0, (8 - held_bits_) % 8); }

 private:
  std::string& out_;
  uint64_t held_ = 0;
  int held_bits_ = 0;
};

// Takes bytes off a ByteReader as it needs them, and so fails as that does.
class BitReader {
 public:
  explicit BitReader(ByteReader& in) : in_(in) {}

  uint64_t Get(int width) {
    if (width > 32) {
      const uint64_t low = Get(32);
      return low | Get(width - 32) << 32;
    }
    for (; held_bits_ < width; held_bits_ += 8) {
      held_ |= uint64_t{in_.Fixed<uint8_t>()} << held_bits_;
    }
    const uint64_t number = held_ & ((uint64_t{1} << width) - 1);
    held_ >>= width;
    held_bits_ -= width;
    return number;
  }

 private:
  ByteReader& in_;
  uint64_t held_ = 0;
  int held_bits_ = 0;
};

}  // namespace themis
