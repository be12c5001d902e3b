#include "core/store/family.h"

#include <utility>

namespace themis {

KeyRange KeyRange::WithPrefix(std::string prefix) {
  std::string end = prefix;
  while (!end.empty() && end.back() == '\xff') end.pop_back();
  if (!end.empty()) end.back() = static_cast<char>(static_cast<uint8_t>(end.back()) + 1);
  return {std::move(prefix), std::move(end)};
}

}  // namespace themis
