#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <utility>

#include "api/http/admission.h"
#include "api/http/http_policy.h"
#include "api/http/request_metrics.h"
#include "api/http/route_table.h"
#include "core/base/thread_pool.h"

namespace themis {

// The policy in force. Thread-safe, and a reader takes the lock only after a change.
class SharedPolicy {
 public:
  void Set(HttpPolicy policy) {
    const std::lock_guard lock(mutex_);
    owner_ = std::make_shared<const HttpPolicy>(std::move(policy));
    latest_ = owner_.get();
  }

  void Refresh(std::shared_ptr<const HttpPolicy>& held) const {
    if (held.get() == latest_) return;
    const std::lock_guard lock(mutex_);
    held = owner_;
  }

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const HttpPolicy> owner_;
  std::atomic<const HttpPolicy*> latest_ = nullptr;
};

// What the connections of one server share. Every member is thread-safe.
struct ServerContext {
  Gate gate;
  RequestMetrics metrics;
  ThreadPool workers;
  // Imports and exports wait on their clients, so they must not take the workers' threads.
  ThreadPool streamers;

  SharedPolicy policy;
  std::atomic<size_t> connections = 0;
  std::atomic<size_t> buffered_bytes = 0;
  std::atomic<bool> stopping = false;
};

}  // namespace themis
