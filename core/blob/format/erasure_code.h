// Systematic Reed-Solomon over GF(256) with a Cauchy matrix.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/blob/policy/layout.h"

namespace themis {

// Computes some fragments from others, byte for byte at the same offsets. Encoding is the case of
// parity from data. For a mirror it copies.
class ErasureCoder {
 public:
  // `sources` are the indexes of layout.data_shards different fragments.
  ErasureCoder(const Layout& layout, std::span<const int> sources, std::span<const int> wanted);

  // The buffers are in the order of the indexes above.
  void Compute(std::span<char* const> sources, std::span<char* const> wanted, size_t size);

 private:
  std::vector<unsigned char> tables_;  // empty for a mirror
};

}  // namespace themis
