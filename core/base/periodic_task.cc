#include "core/base/periodic_task.h"

#include <utility>

#include "core/base/thread_pool.h"

namespace themis {

PeriodicTask::PeriodicTask(std::string name, std::chrono::milliseconds pause,
                           std::function<void(const std::stop_token&)> run)
    : thread_(
          [this, pause, name = std::move(name), run = std::move(run)](const std::stop_token& stop) {
            NameThisThread(name);
            while (true) {
              {
                std::unique_lock lock(mutex_);
                wake_.wait_for(lock, stop, pause, [&] { return woken_; });
                woken_ = false;
              }
              if (stop.stop_requested()) return;
              run(stop);
            }
          }) {}

void PeriodicTask::Wake() {
  const std::lock_guard lock(mutex_);
  woken_ = true;
  wake_.notify_one();
}

}  // namespace themis
