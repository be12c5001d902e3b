// A thread that is woken may take over the processor at once. One that has news for several
// waiters therefore gives all of it first, and wakes them afterwards.
#pragma once

#include <functional>
#include <utility>
#include <vector>

namespace themis {

// Holds back this thread's wake-ups while it exists. The thread must not wait meanwhile.
class WakeBatch {
 public:
  WakeBatch() : outer_(std::exchange(current_, this)) {}
  ~WakeBatch() {
    current_ = outer_;
    for (const std::function<void()>& wake : wakes_) wake();
  }
  WakeBatch(const WakeBatch&) = delete;
  WakeBatch& operator=(const WakeBatch&) = delete;

  // Calls `wake` at the end of this thread's batch, or now if there is none.
  static void Wake(std::function<void()> wake) {
    current_ != nullptr ? current_->wakes_.push_back(std::move(wake)) : wake();
  }

 private:
  // The news passes through callbacks that know nothing of each other.
  static inline thread_local WakeBatch* current_ = nullptr;

  WakeBatch* const outer_;
  std::vector<std::function<void()>> wakes_;
};

}  // namespace themis
