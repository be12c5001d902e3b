// Copies sealed blobs to a bucket in the background. The catalog does not hear of the copies.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <vector>

#include "core/blob/state/context.h"

namespace themis {

// For one thread at a time. Copies that nobody else has claimed by its destruction are swept.
class CopyJob {
 public:
  // The blobs' fragments must be held until it has ended.
  CopyJob(BlobContext& context, std::vector<BlobPtr> blobs, const RosterEntry& bucket);

  // True once it has ended.
  bool WaitFor(std::chrono::milliseconds timeout);
  // Stops it, if it has not ended. Gives the first failure.
  Status End();
  // After End(): the copies that were written and read back, each as one fragment.
  const std::vector<BlobPtr>& copies() const { return copies_; }

 private:
  void Work(const std::stop_token& stop);
  Status Copy(const BlobPtr& blob, const std::stop_token& stop);

  BlobContext& context_;
  const std::vector<BlobPtr> blobs_;
  const MemberId bucket_;
  bool compress_ = false;

  std::atomic<size_t> next_ = 0;
  std::mutex mutex_;
  std::condition_variable progress_;
  size_t done_ = 0;
  Status outcome_;
  std::vector<BlobPtr> copies_;
  std::deque<FragmentClaims> claims_;
  std::vector<std::jthread> workers_;
};

}  // namespace themis
