#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <stop_token>
#include <string>
#include <thread>

namespace themis {

// Calls a function on a thread of its own, with a pause before each call. Destruction requests a
// stop through the function's token and waits for a call under way.
class PeriodicTask {
 public:
  PeriodicTask(std::string name, std::chrono::milliseconds pause,
               std::function<void(const std::stop_token&)> run);

  // Cuts the current or next pause short. Thread-safe.
  void Wake();

 private:
  std::mutex mutex_;
  std::condition_variable_any wake_;
  bool woken_ = false;
  std::jthread thread_;
};

}  // namespace themis
