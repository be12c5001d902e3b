#include "core/blob/target/io_group.h"

#include <condition_variable>
#include <deque>

namespace themis {

struct IoGroup::Shared {
  struct Lane {
    DiskPtr disk;
    std::deque<IoStep> steps;
    size_t unfinished = 0;  // the steps above, and the one that is running
    Status status;

    void Fail(const Error& error) {
      if (status) status = error;
      steps.clear();
    }
  };

  IoKind access = IoKind::kRead;
  std::mutex mutex;
  std::condition_variable progress;
  std::deque<Lane> lanes;
};

IoGroup::IoGroup(IoKind access) : shared_(std::make_shared<Shared>()) { shared_->access = access; }

IoGroup::~IoGroup() {
  const std::lock_guard lock(shared_->mutex);
  for (Shared::Lane& lane : shared_->lanes) lane.steps.clear();
}

size_t IoGroup::AddLane(DiskPtr disk) {
  const std::lock_guard lock(shared_->mutex);
  shared_->lanes.push_back({.disk = std::move(disk)});
  return shared_->lanes.size() - 1;
}

void IoGroup::Post(size_t number, IoStep step) {
  std::unique_lock lock(shared_->mutex);
  Shared::Lane& lane = shared_->lanes[number];
  if (!lane.status) return;
  lane.steps.push_back(std::move(step));
  if (++lane.unfinished > 1) return;
  lock.unlock();
  if (lane.disk->Start([shared = shared_, number] { Drain(*shared, number); })) return;
  const Status disk = lane.disk->status();
  lock.lock();
  lane.Fail(disk ? Error(Code::kOverloaded, "too many calls wait for {}", lane.disk->location())
                 : disk.error());
}

void IoGroup::Drain(Shared& shared, size_t number) {
  std::unique_lock lock(shared.mutex);
  Shared::Lane& lane = shared.lanes[number];
  for (bool more = !lane.steps.empty(); more;) {
    IoStep step = std::move(lane.steps.front());
    lane.steps.pop_front();
    lock.unlock();
    const Status outcome = lane.disk->Execute(shared.access, step);
    step = nullptr;
    lock.lock();
    if (!outcome) lane.Fail(outcome.error());
    // Once the count is zero, the next Post() starts a task of its own.
    more = --lane.unfinished > 0;
    lock.unlock();
    shared.progress.notify_one();
    lock.lock();
    more = more && !lane.steps.empty();
  }
}

void IoGroup::Wait(size_t enough, size_t backlog) {
  std::unique_lock lock(shared_->mutex);
  for (;;) {
    size_t ready = 0;
    const Disk* awaited = nullptr;
    for (Shared::Lane& lane : shared_->lanes) {
      if (lane.status && lane.unfinished > 0) {
        lane.disk->DropIfHung();
        if (!lane.disk->alive()) lane.Fail(lane.disk->status().error());
      }
      if (!lane.status) continue;
      if (lane.unfinished <= backlog) {
        ++ready;
      } else {
        awaited = lane.disk.get();
      }
    }
    if (ready >= enough || awaited == nullptr) return;
    shared_->progress.wait_for(lock, std::chrono::milliseconds(awaited->poll_ms()));
  }
}

Status IoGroup::status(size_t lane) const {
  const std::lock_guard lock(shared_->mutex);
  return shared_->lanes[lane].status;
}

Status RunOn(const DiskPtr& disk, IoKind access, IoStep step) {
  IoGroup group(access);
  group.Post(group.AddLane(disk), std::move(step));
  group.Wait();
  return group.status(0);
}

}  // namespace themis
