#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/database/context.h"

namespace themis {

// The snapshots that clients hold, in memory only. Thread-safe, and never waits for a disk.
class SnapshotRegistry {
 public:
  struct Lease {
    std::string id;  // cannot be guessed
    Version version = 0;
    int64_t expires_ms = 0;
  };

  explicit SnapshotRegistry(DatabaseContext& context) : context_(context) {}

  // Fails with kOverloaded if too many are held.
  Result<Lease> Create(int64_t lifetime_ms);
  // These fail with kGone for one that has expired, and otherwise kNotFound.
  Result<Moment> Find(std::string_view id) const;
  Status Release(std::string_view id);

  // Lets go of those that have expired, which frees the old data that they pin.
  void ReleaseExpired();
  size_t size() const;

 private:
  DatabaseContext& context_;
  mutable std::mutex mutex_;
  // An id begins with its time of expiry, so the first here expires first.
  std::map<std::string, Moment, std::less<>> moments_;
};

}  // namespace themis
