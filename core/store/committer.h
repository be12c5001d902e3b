// The one thread that writes. It runs whatever is waiting in order and syncs once for all of it.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "core/store/engine.h"

namespace themis {

// Thread-safe.
class Committer {
 public:
  Committer(Medium& medium, const Tuning& tuning, const StoreOptions& options);
  // Finishes what is waiting.
  ~Committer();

  Status Start();

  const Engine& engine() const { return engine_; }
  // See Store::Submit().
  void Submit(const CommitOptions& options, Store::Body body, Store::Done done);
  // Runs `task` between two groups and waits for it. The engine may be in need of a reopen.
  Status RunAlone(const std::function<Status(Engine&)>& task);
  // The same, but fails unless the engine can write.
  Status Change(const std::function<Status(Engine&)>& change);

  // Success, or what a client is told while the engine is down.
  Status Availability() const;
  void CollectMetrics(MetricsWriter& out) const;

 private:
  struct Request {
    CommitOptions options;
    Store::Body body;
    Store::Done done;
    std::function<void()> alone;  // in place of the others
  };

  void Wake();
  void Run();
  void RecoverIfDue();
  // Takes requests from the front of `requests`, at least one.
  void CommitGroup(std::deque<Request>& requests);
  // What a member of a group is told. It may wait for more copies of the log.
  Result<Version> Conclude(const Result<Engine::Applied>& applied, const Status& published,
                           bool settled);
  void Gather(size_t gathered, std::deque<Request>& requests);
  void NoteSync(std::chrono::steady_clock::time_point began, size_t taken);

  Medium& medium_;
  const Clock& clock_;
  const size_t max_waiting_;

  std::mutex mutex_;
  std::condition_variable work_;
  std::deque<Request> waiting_;
  size_t wake_at_ = 1;  // this many waiting
  bool woken_ = false;
  bool stopping_ = false;

  size_t writers_ = 0;  // requests under way at the end of the last sync
  std::chrono::steady_clock::time_point gather_until_;

  // The last reopen that failed.
  std::optional<int64_t> failed_at_ms_;
  uint64_t failed_revision_ = 0;

  std::atomic<uint64_t> commits_ = 0;
  std::atomic<uint64_t> groups_ = 0;
  std::atomic<uint64_t> reopens_ = 0;

  Engine engine_;  // after what Wake() uses, because RocksDB's threads call that until it is gone
  std::thread thread_;
};

}  // namespace themis
