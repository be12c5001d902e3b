#include "core/store/file_names.h"

#include <algorithm>
#include <charconv>

namespace themis {

Error UnfinishedRestore() {
  return {Code::kInvalidRequest,
          "the targets hold a restore that did not finish; empty them and restore again"};
}

std::string FileNameOf(std::string_view path) {
  return std::string(path.substr(path.rfind('/') + 1));
}

std::optional<BlobType> LogTypeOf(std::string_view name) {
  if (name.ends_with(".log") && name.find_first_not_of("0123456789") == name.size() - 4) {
    return BlobType::kWal;
  }
  if (name.starts_with("MANIFEST-")) return BlobType::kManifest;
  return std::nullopt;
}

uint64_t FileNumberOf(std::string_view name) {
  name.remove_prefix(std::min(name.find_first_of("0123456789"), name.size()));
  uint64_t number = 0;
  std::from_chars(name.data(), name.data() + name.size(), number);
  return number;
}

}  // namespace themis
