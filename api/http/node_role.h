// What being one node of a cluster means for a request.
#pragma once

#include <chrono>
#include <functional>
#include <string>

#include "core/base/result.h"
#include "core/base/version.h"

namespace themis {

// Thread-safe, and never waits.
class NodeRole {
 public:
  virtual ~NodeRole() = default;

  // Why this node cannot answer for the data now, if it cannot: kUnavailable, or if the request
  // `needs_leader` and this is a replica, kNotLeader.
  virtual Status Admit(bool needs_leader) const = 0;
  // Without a slash at its end. kUnavailable if no other node leads.
  virtual Result<std::string> LeaderUrl() const = 0;

  // For X-ThemisDB-Min-Version. If this is false, `wake` is called when it is worth asking again.
  virtual bool Shows(Version version, const std::function<void()>& wake) const = 0;
  // How long a read may wait for that.
  virtual std::chrono::milliseconds patience() const = 0;
};

}  // namespace themis
