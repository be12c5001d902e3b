// Work on several disks side by side. Each lane runs its steps in order on one disk and stops for
// good at its first error, so a failed sync is never tried again.
#pragma once

#include <cstddef>
#include <limits>
#include <memory>

#include "core/blob/target/disk.h"

namespace themis {

// For one thread at a time. Destruction cancels the steps that have not begun, and does not wait.
class IoGroup {
 public:
  static constexpr size_t kAll = std::numeric_limits<size_t>::max();

  explicit IoGroup(IoKind access);
  ~IoGroup();
  IoGroup(const IoGroup&) = delete;
  IoGroup& operator=(const IoGroup&) = delete;

  // Lanes are numbered from zero.
  size_t AddLane(DiskPtr disk);
  void Post(size_t lane, IoStep step);

  // Waits until `enough` lanes have at most `backlog` steps left, or all the others have failed.
  // A lane fails when its disk hangs.
  void Wait(size_t enough = kAll, size_t backlog = 0);
  Status status(size_t lane) const;

 private:
  struct Shared;
  static void Drain(Shared& shared, size_t number);

  const std::shared_ptr<Shared> shared_;
};

// Runs one step and waits for it.
Status RunOn(const DiskPtr& disk, IoKind access, IoStep step);

// The same for a step that gives a value.
template <typename T>
Result<T> FetchFrom(const DiskPtr& disk, IoKind access, std::function<Result<T>(Target&)> step) {
  const auto value = std::make_shared<T>();
  THEMIS_TRY(RunOn(disk, access, [value, step = std::move(step)](Target& target) -> Status {
    THEMIS_ASSIGN(*value, step(target));
    return {};
  }));
  return std::move(*value);
}

}  // namespace themis
