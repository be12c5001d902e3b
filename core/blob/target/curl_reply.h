#pragma once

#include <string>

namespace themis {

// libcurl's write callback, for a std::string. It gives up on a reply far longer than any that is
// ever asked for.
inline size_t AppendToReply(char* bytes, size_t /*one*/, size_t size, void* out) {
  constexpr size_t kMaxReplyBytes = 64 << 20;
  auto& reply = *static_cast<std::string*>(out);
  if (reply.size() + size > kMaxReplyBytes) return 0;
  reply.append(bytes, size);
  return size;
}

}  // namespace themis
