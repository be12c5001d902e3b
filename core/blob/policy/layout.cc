#include "core/blob/policy/layout.h"

#include <fmt/core.h>

#include <algorithm>

namespace themis {

bool Layout::valid() const {
  if (fragments < 1 || fragments > kMaxFragments) return false;
  if (is_mirror()) return data_shards == 1 && stripe_bytes == 0;
  return mode == RedundancyMode::kParity && data_shards >= 1 && data_shards < fragments &&
         stripe_bytes > 0 && stripe_bytes <= kMaxStripeBytes;
}

std::string Layout::ToString() const {
  return is_mirror() ? fmt::format("MIRROR({})", fragments)
                     : fmt::format("PARITY({}+{})", data_shards, tolerance());
}

Layout Layout::FittedTo(int targets) const {
  if (fragments <= targets) return *this;
  const int data = targets - tolerance();
  if (!is_mirror() && data >= 2) return Parity(data, tolerance(), stripe_bytes);
  return Mirror(std::clamp(targets, 1, tolerance() + 1));
}

uint64_t FragmentPayloadBytes(const Layout& layout, uint64_t blob_bytes) {
  return (blob_bytes + layout.data_shards - 1) / layout.data_shards;
}

Extent ExtentAt(const Layout& layout, uint64_t blob_bytes, uint64_t offset) {
  if (layout.is_mirror()) return {0, offset, blob_bytes - offset};
  const uint64_t full_bytes = uint64_t{layout.stripe_bytes} * layout.data_shards;
  const uint64_t stripe = offset / full_bytes;
  const uint64_t within = offset % full_bytes;
  const uint64_t share =
      FragmentPayloadBytes(layout, std::min(full_bytes, blob_bytes - stripe * full_bytes));
  return {.fragment = static_cast<int>(within / share),
          .offset = stripe * layout.stripe_bytes + within % share,
          .size = std::min(share - within % share, blob_bytes - offset)};
}

}  // namespace themis
