#pragma once

#include <cstdint>
#include <string>

namespace themis {

// Notices edits to a configuration folder's files. For one thread, which calls it often.
class FolderWatch {
 public:
  // Edits count from now.
  explicit FolderWatch(std::string folder);

  // Looks once in each interval; never if that is 0. True once for each edit, and only when two
  // calls in a row saw the same files, so that one which is still being saved is not read.
  bool Edited(int64_t steady_ms, int64_t interval_ms);

 private:
  std::string Fingerprint() const;

  const std::string folder_;
  std::string reported_;
  std::string latest_;
  int64_t looked_ms_ = 0;
};

}  // namespace themis
