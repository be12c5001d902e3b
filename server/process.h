// What the operating system allows this process.
#pragma once

#include <chrono>
#include <csignal>
#include <cstddef>
#include <cstdint>

namespace themis {

// The cores that it may run on, which taskset or a container may limit.
size_t UsableCores();

// Raises the limit on open files as far as allowed, and gives it.
size_t RaiseOpenFileLimit();

// The allocator asks for huge pages, in which memtables and caches are quicker to search. This
// turns them off for a budget that is too small for what they waste.
void LimitHugePages(int64_t memory_mb);

// Takes SIGTERM, SIGINT and SIGHUP as events. Construct it before any thread starts, so that all
// threads inherit its mask.
class Signals {
 public:
  enum class Event : uint8_t { kNone, kStop, kReload };

  Signals();

  // After a stop, a further Ctrl-C ends the process at once.
  Event Wait(std::chrono::milliseconds timeout);

 private:
  sigset_t watched_{};
};

}  // namespace themis
