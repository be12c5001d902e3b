#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

namespace themis {

// Names the calling thread for `top` and debuggers.
void NameThisThread(const std::string& name);

// Runs tasks in the order given, on threads that start as they are needed. Thread-safe.
class ThreadPool {
 public:
  ThreadPool(std::string name, size_t max_threads, size_t max_queued);
  // Finishes the queued tasks.
  ~ThreadPool();
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  // False if the queue is full or the pool is being destroyed; the task is then dropped.
  [[nodiscard]] bool Submit(std::function<void()> task);

 private:
  void Work();

  const std::string name_;
  const size_t max_threads_;
  const size_t max_queued_;

  std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<std::function<void()>> queue_;
  std::vector<std::thread> threads_;
  size_t idle_ = 0;
  bool stopping_ = false;
};

}  // namespace themis
