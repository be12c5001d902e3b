#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>

#include "core/base/thread_pool.h"
#include "core/database/context.h"
#include "core/database/provisioner.h"
#include "core/database/write.h"

namespace themis {

// Carries out Database::Write(). Thread-safe, and never waits for a disk: a write that has to
// create a family first moves to a thread of its own.
class Writer {
 public:
  Writer(DatabaseContext& context, Provisioner& provisioner);

  void Write(WriteRequest request, WriteDone done);
  // Waits for the writes under way. Call it before destruction.
  void WaitUntilIdle();

 private:
  struct Pending;

  Status AssignIds(WriteRequest& request);
  std::string NewId();
  void ProvideAndRetry(const std::shared_ptr<Pending>& pending);
  void End(Pending& pending, Result<Version> outcome);

  DatabaseContext& context_;
  Provisioner& provisioner_;

  std::atomic<Version> last_id_ = 0;
  const uint32_t id_suffix_;  // differs between starts, in case the clock was set back

  std::mutex mutex_;
  std::condition_variable idle_;
  size_t under_way_ = 0;
  ThreadPool creator_;
};

}  // namespace themis
