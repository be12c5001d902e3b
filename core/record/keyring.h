// The keys that encrypt fields, with AES-256-GCM.
#pragma once

#include <array>
#include <cstdint>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"

namespace themis {

struct Key {
  // What is stored beside a value: the key's id and a fingerprint, as "k1:9f86d081884c7d65". The
  // fingerprint finds the key, so another key under the same id is told apart from damage.
  std::string name;
  std::array<uint8_t, 32> secret{};
};

// One "ID BASE64" pair a line. No path, or no such file, gives no keys. No error shows a secret.
Result<std::vector<Key>> ReadKeyFile(const std::string& path);

// Thread-safe.
class Keyring {
 public:
  // Has only a key that it makes up, which never leaves the memory of this process.
  Keyring();

  // The last one encrypts, and all decrypt.
  void SetKeys(std::vector<Key> keys);

  // Empty if there are no keys.
  std::string newest_key() const;
  const std::string& memory_key() const { return memory_key_.name; }
  // True for the memory key of an earlier process, which nobody has any more.
  bool IsForgotten(std::string_view key) const;

  // `context` says where the value belongs, and must be the same to open it. A key that is not in
  // the ring is kUnavailable, and a value that was changed or moved kCorruption.
  Result<std::string> Seal(std::string_view key, std::string_view plain,
                           std::string_view context) const;
  Result<std::string> Open(std::string_view key, std::string_view sealed,
                           std::string_view context) const;

 private:
  Result<Key> Find(std::string_view name) const;

  const Key memory_key_;
  mutable std::mutex mutex_;
  std::vector<Key> keys_;
};

}  // namespace themis
