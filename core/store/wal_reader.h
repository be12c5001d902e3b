// Reads RocksDB's WAL format, for which it has no public reader: blocks of 32 KiB, in which each
// record is one or more fragments with a CRC32C.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "core/base/result.h"

namespace themis {

inline constexpr size_t kWalBlockBytes = 32 << 10;

class WalReader {
 public:
  using Take = std::function<Status(std::string record)>;

  explicit WalReader(Take take) : take_(std::move(take)) {}

  // Takes the file in order, in pieces of any size. An unfinished record at the end waits for its
  // rest, so a torn write is dropped. Fails with kCorruption, or with the error of `take`.
  Status Add(std::string_view bytes);

 private:
  // Gives how many bytes it has used, which is none if the fragment is not all there.
  Result<size_t> AddFragment(std::string_view bytes);

  const Take take_;
  std::string unread_;
  std::string record_;
  bool within_record_ = false;
  uint64_t offset_ = 0;  // of `unread_` in the file
};

}  // namespace themis
