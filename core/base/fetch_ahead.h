#pragma once

#include <cstddef>
#include <cstdint>

namespace themis {

inline constexpr size_t kCacheLineBytes = 64;

// Has the processor load bytes that are likely to be read soon. They need not exist.
inline void FetchAhead(const void* base, size_t offset, size_t size_bytes) {
  const uintptr_t begin = reinterpret_cast<uintptr_t>(base) + offset;
  for (uintptr_t at = begin; at < begin + size_bytes; at += kCacheLineBytes) {
    __builtin_prefetch(reinterpret_cast<const void*>(at));  // NOLINT(performance-no-int-to-ptr)
  }
}

}  // namespace themis
