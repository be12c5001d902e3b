// How a blob is spread over fragments.
#pragma once

#include <cstdint>
#include <string>

#include "core/blob/policy/names.h"

namespace themis {

inline constexpr int kMaxFragments = 32;
inline constexpr uint32_t kDefaultStripeBytes = 256 << 10;
inline constexpr uint32_t kMaxStripeBytes = 16 << 20;

// Any `data_shards` of the fragments give the blob. A mirror is the case of one.
struct Layout {
  RedundancyMode mode = RedundancyMode::kMirror;
  int data_shards = 1;
  int fragments = 1;
  uint32_t stripe_bytes = 0;  // each fragment's share of a full stripe; 0 for a mirror

  static Layout Mirror(int copies) { return {.fragments = copies}; }
  static Layout Parity(int data, int parity, uint32_t stripe = kDefaultStripeBytes) {
    return {RedundancyMode::kParity, data, data + parity, stripe};
  }

  bool is_mirror() const { return mode == RedundancyMode::kMirror; }
  // How many fragments may be lost.
  int tolerance() const { return fragments - data_shards; }
  // Bytes stored for each byte of the blob.
  double factor() const { return static_cast<double>(fragments) / data_shards; }
  bool valid() const;
  // "MIRROR(3)" or "PARITY(4+2)".
  std::string ToString() const;

  // The nearest layout for so many targets. It gives up space before it gives up tolerance.
  Layout FittedTo(int targets) const;

  bool operator==(const Layout&) const = default;
};

// A run of a blob's bytes that lies in one piece in one data fragment.
struct Extent {
  int fragment = 0;
  uint64_t offset = 0;  // in the fragment's payload
  uint64_t size = 0;
};

// Full stripes come first. The rest is split evenly, so a small blob does not fill a whole stripe.
uint64_t FragmentPayloadBytes(const Layout& layout, uint64_t blob_bytes);
// The longest extent that starts at `offset`, which must lie inside the blob.
Extent ExtentAt(const Layout& layout, uint64_t blob_bytes, uint64_t offset);

}  // namespace themis
