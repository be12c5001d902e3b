// A target in memory that fails as disks do, and forgets what was not synced when the power goes.
#pragma once

#include <atomic>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <random>

#include "core/blob/target/target.h"

namespace themis {

using Random = std::mt19937_64;

// What the targets of one server share: the moment at which its process stops.
class Machine {
 public:
  // After so many more calls that change a disk, every call fails and changes nothing.
  void StopAfter(int64_t calls) { calls_left_ = calls; }
  void Run() { calls_left_ = kForever; }
  bool stopped() const { return calls_left_ <= 0; }
  bool stopping() const { return calls_left_ < kForever / 2; }
  // False if the process has stopped.
  bool Count() { return --calls_left_ >= 0; }

 private:
  static constexpr int64_t kForever = int64_t{1} << 60;
  std::atomic<int64_t> calls_left_ = kForever;
};

// Thread-safe.
class MemoryTarget final : public Target, public std::enable_shared_from_this<MemoryTarget> {
 public:
  enum class Fault : uint8_t {
    kError,       // one call fails
    kFailedSync,  // a sync fails, and the bytes that it covered never reach the disk
    kHang,        // a call blocks until Mend(), and then takes effect
    kVanish,      // every call fails until Mend()
    kStall,       // one call blocks until Mend(), while others pass and no timeout runs
  };
  enum class Room : uint8_t { kPlenty, kLow, kNone };

  MemoryTarget(std::string location, std::shared_ptr<Machine> machine)
      : location_(std::move(location)), machine_(std::move(machine)) {}

  // The fault strikes after so many more calls.
  void Arm(Fault fault, int calls);
  void SetRoom(Room room);
  // Ends every fault that can end.
  void Mend();
  // Each unsynced name and each unsynced sector is kept or lost by chance.
  void CutPower(Random& random);
  // Empties it for good. Files that are open go on taking writes.
  void Destroy();
  // Flips a bit, or writes a sector from elsewhere over another. False if it hit the last write to
  // an appended file, which nothing but another copy can tell from a torn one.
  bool Rot(Random& random);
  // Waits for hung calls to end, which they do once the machine has stopped.
  void AwaitIdle();
  void AwaitStall();

  std::shared_ptr<MemoryTarget> Clone(std::shared_ptr<Machine> machine) const;
  // For tests that damage a chosen file.
  std::map<std::string, std::string> Contents() const;
  void Overwrite(const std::string& name, std::string bytes);

  const std::string& location() const override { return location_; }
  const Clock& clock() const override { return clock_; }
  Status Attach(bool create) override;
  void Detach() override {}
  Status CheckAttached() override;
  Result<std::unique_ptr<TargetWriter>> Create(const std::string& name) override;
  Result<std::unique_ptr<TargetReader>> Open(const std::string& name) override;
  Status Remove(const std::string& name) override;
  Result<std::vector<TargetEntry>> List() override;
  Status SyncNames() override;
  Result<std::unique_ptr<TargetWriter>> Replace(const std::string& name,
                                                std::string_view bytes) override;
  Result<TargetSpace> Space() override;

 private:
  class Reader;
  class Writer;
  struct File {
    std::string bytes;
    size_t synced = 0;
    size_t synced_before = 0;                       // by the sync before the last
    std::vector<std::pair<size_t, size_t>> doomed;  // ranges whose sync failed
  };
  using Directory = std::map<std::string, std::shared_ptr<File>>;
  using Lock = std::unique_lock<std::mutex>;
  enum class Call : uint8_t { kRead, kChange, kGrow, kSync };

  // Plays the faults for one call.
  Status Begin(Lock& lock, Call call);
  Status BeginByName(Lock& lock, Call call);
  static void Tear(File& file, Random& random);

  const std::string location_;
  const std::shared_ptr<Machine> machine_;
  ManualClock clock_;  // a hang moves it past any timeout

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  Directory names_;
  Directory durable_names_;
  std::optional<Fault> armed_;
  int calls_to_fault_ = 0;
  Room room_ = Room::kPlenty;
  bool vanished_ = false;
  bool hanging_ = false;
  bool stalling_ = false;
  int hung_calls_ = 0;
  bool swapped_ = false;  // what was attached is no longer at the location
};

}  // namespace themis
