#pragma once

#include <array>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/database/transfer/chunks.h"

struct evp_cipher_ctx_st;

namespace themis {

// Holds a stream so that it can be read more than once. A long one goes to a file with no name,
// encrypted under a key that exists only in this object, so nothing readable is left on the disk.
class Spool {
 public:
  // An empty `directory` is the system's temporary one.
  explicit Spool(std::string directory) : directory_(std::move(directory)) {}

  // Fails with kDiskFull or kUnavailable.
  Status Append(std::string_view bytes);
  // Everything appended, from the start. The spool must outlive it, and take no more bytes.
  ChunkSource Read() const;

 private:
  struct Release {
    void operator()(FILE* file) const;
    void operator()(evp_cipher_ctx_st* cipher) const;
  };
  using Cipher = std::unique_ptr<evp_cipher_ctx_st, Release>;

  Status CreateFile();
  Cipher NewCipher() const;
  Error FileError(int error_number) const;

  std::string directory_;
  std::string tail_;  // what follows the file
  std::unique_ptr<FILE, Release> file_;
  uint64_t file_bytes_ = 0;
  std::array<unsigned char, 32> key_{};
  Cipher cipher_;
};

}  // namespace themis
