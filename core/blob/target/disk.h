// One spell of service of a target. Every call runs on the target's own threads, so one that hangs
// holds up nobody for longer than the timeout. Once dropped, a Disk stays dropped: nothing that was
// opened through it is trusted again, and a target that returns gets a new one.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <set>
#include <unordered_map>

#include "core/base/thread_pool.h"
#include "core/blob/target/doorbell.h"
#include "core/blob/target/target.h"

namespace themis {

// An I/O error drops the disk if it comes from a write. From a read it costs only those bytes.
enum class IoKind : uint8_t { kRead, kWrite };

// It may outlive whoever waits for it, so it must own all that it touches.
using IoStep = std::function<Status(Target&)>;

// Thread-safe.
class Disk {
 public:
  struct Options {
    int64_t timeout_ms = 20'000;
    int64_t poll_ms = 100;           // how often a waiter looks for a hang
    std::shared_ptr<Doorbell> bell;  // rung when it is dropped
  };

  // The pool outlives every call to Start().
  Disk(std::shared_ptr<Target> target, ThreadPool& pool, Options options)
      : target_(std::move(target)), pool_(pool), options_(std::move(options)) {}

  const std::string& location() const { return target_->location(); }
  int64_t poll_ms() const { return options_.poll_ms; }

  bool alive() const { return alive_; }
  // Success, or why it was dropped.
  Status status() const;
  void Drop(const Error& reason);
  // Whether a call is under way. A target cannot return while one of its last spell is.
  bool busy() const;
  // Whether a call has been under way for so long that another disk would answer sooner.
  bool slow() const;
  bool hung() const { return OldestCallExceeds(options_.timeout_ms); }
  void DropIfHung();

  // As of the last write or MeasureSpace().
  TargetSpace space() const { return {capacity_bytes_, free_bytes_}; }
  Status MeasureSpace(Target& target);

  // For IoGroup: Start() queues a task, which runs each of its steps through Execute().
  bool Start(std::function<void()> task) { return alive_ && pool_.Submit(std::move(task)); }
  Status Execute(IoKind access, const IoStep& step);

  // Open files are shared and kept, up to a limit. OpenShared() is for use inside a step.
  std::shared_ptr<const TargetReader> FindOpen(const std::string& name) const;
  Result<std::shared_ptr<const TargetReader>> OpenShared(const std::string& name);
  void Close(const std::string& name);
  std::vector<std::string> OpenNames() const;

 private:
  bool OldestCallExceeds(int64_t ms) const;

  const std::shared_ptr<Target> target_;
  ThreadPool& pool_;
  const Options options_;

  std::atomic<bool> alive_ = true;
  std::atomic<uint64_t> capacity_bytes_ = 0;
  std::atomic<uint64_t> free_bytes_ = 0;

  mutable std::mutex mutex_;
  Status status_;
  std::multiset<int64_t> calls_;  // when each began
  std::unordered_map<std::string, std::shared_ptr<const TargetReader>> open_;
  uint64_t closes_ = 0;
};

using DiskPtr = std::shared_ptr<Disk>;

}  // namespace themis
