// What a replica's store has beyond a Store.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace themis {

// Thread-safe, and never waits for a disk.
class Replication {
 public:
  virtual ~Replication() = default;

  // Store::Latest() has every write that was acknowledged longer ago than this.
  virtual int64_t lag_ms() const = 0;

  // The callback of Store::OnReopen() also runs before a commit becomes visible that wrote a system
  // key with this prefix. `shown` runs after any has. Pass null to remove it.
  virtual void Watch(std::string prefix, std::function<void()> shown) = 0;
  // Calls `wake` once, after the next look for commits. It must not block.
  virtual void AwaitCommits(std::function<void()> wake) = 0;
};

}  // namespace themis
