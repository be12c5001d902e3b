#include "tests/simulator/memory_target.h"

#include <algorithm>

#include "core/blob/format/fragment_format.h"

namespace themis {
namespace {

constexpr size_t kSectorBytes = 512;
constexpr uint64_t kCapacityBytes = uint64_t{8} << 30;

bool IsAppended(std::string_view bytes) {
  const Result<FragmentHeader> header = DecodeHeader(bytes);
  return header && header->kind != FragmentKind::kSealed;
}

}  // namespace

class MemoryTarget::Writer final : public TargetWriter {
 public:
  Writer(std::shared_ptr<MemoryTarget> target, std::shared_ptr<File> file)
      : target_(std::move(target)), file_(std::move(file)) {}

  Status Append(std::string_view bytes) override {
    Lock lock(target_->mutex_);
    const bool was_running = !target_->machine_->stopped() && !target_->vanished_;
    Status outcome = target_->Begin(lock, Call::kGrow);
    // A write that fails may have been done in part.
    if (outcome || was_running) file_->bytes += bytes.substr(0, bytes.size() / (outcome ? 1 : 2));
    return outcome;
  }

  Status Sync() override {
    Lock lock(target_->mutex_);
    Status outcome = target_->Begin(lock, Call::kSync);
    if (!outcome && target_->machine_->stopped()) return outcome;
    if (!outcome) file_->doomed.emplace_back(file_->synced, file_->bytes.size());
    file_->synced_before = std::exchange(file_->synced, file_->bytes.size());
    return outcome;
  }

 private:
  const std::shared_ptr<MemoryTarget> target_;
  const std::shared_ptr<File> file_;
};

class MemoryTarget::Reader final : public TargetReader {
 public:
  Reader(std::shared_ptr<MemoryTarget> target, std::shared_ptr<File> file)
      : target_(std::move(target)), file_(std::move(file)) {}

  Result<size_t> Read(uint64_t offset, size_t size, char* out) const override {
    Lock lock(target_->mutex_);
    THEMIS_TRY(target_->Begin(lock, Call::kRead));
    return file_->bytes.copy(out, size, std::min(offset, file_->bytes.size()));
  }

  // While a fault is waiting, reads go the long way so that they can meet it.
  bool ReadIfCached(uint64_t offset, size_t size, char* out) const override {
    const Lock lock(target_->mutex_);
    if (target_->armed_ || target_->vanished_ || target_->hanging_) return false;
    return file_->bytes.copy(out, size, std::min(offset, file_->bytes.size())) == size;
  }

  void DropCache() const override {}

 private:
  const std::shared_ptr<MemoryTarget> target_;
  const std::shared_ptr<File> file_;
};

Status MemoryTarget::Begin(Lock& lock, Call call) {
  const auto failure = [&](std::string_view why) {
    return Error(Code::kIoError, "{}: {}", location_, why);
  };
  if (armed_ && (armed_ != Fault::kFailedSync || call == Call::kSync) && calls_to_fault_-- <= 0) {
    const Fault fault = *std::exchange(armed_, std::nullopt);
    vanished_ = vanished_ || fault == Fault::kVanish;
    hanging_ = hanging_ || fault == Fault::kHang;
    if (fault == Fault::kError || fault == Fault::kFailedSync) return failure("injected error");
    if (fault == Fault::kStall) {
      stalling_ = true;
      changed_.notify_all();
      changed_.wait(lock, [&] { return !stalling_; });
    }
  }
  if (hanging_) {
    ++hung_calls_;
    clock_.Advance(3'600'000);
    while (hanging_ && !machine_->stopped()) changed_.wait_for(lock, std::chrono::milliseconds(1));
    --hung_calls_;
    changed_.notify_all();
  }
  if (call == Call::kRead ? machine_->stopped() : !machine_->Count())
    return failure("the process has stopped");
  if (vanished_) return failure("it has vanished");
  if (call == Call::kGrow && room_ == Room::kNone)
    return Error(Code::kDiskFull, "{} is full", location_);
  return {};
}

Status MemoryTarget::BeginByName(Lock& lock, Call call) {
  THEMIS_TRY(Begin(lock, call));
  if (swapped_) return Error(Code::kNotFound, "{} has been removed", location_);
  return {};
}

void MemoryTarget::Arm(Fault fault, int calls) {
  const Lock lock(mutex_);
  armed_ = fault;
  calls_to_fault_ = calls;
}

void MemoryTarget::SetRoom(Room room) {
  const Lock lock(mutex_);
  room_ = room;
}

void MemoryTarget::Mend() {
  Lock lock(mutex_);
  armed_.reset();
  room_ = Room::kPlenty;
  vanished_ = hanging_ = stalling_ = false;
  changed_.notify_all();
  changed_.wait(lock, [&] { return hung_calls_ == 0; });
}

void MemoryTarget::AwaitIdle() {
  Lock lock(mutex_);
  changed_.notify_all();
  changed_.wait(lock, [&] { return hung_calls_ == 0; });
}

void MemoryTarget::AwaitStall() {
  Lock lock(mutex_);
  changed_.wait(lock, [&] { return stalling_; });
}

void MemoryTarget::Tear(File& file, Random& random) {
  std::string& bytes = file.bytes;
  for (const auto& [begin, end] : std::exchange(file.doomed, {})) {
    std::fill(&bytes[begin], &bytes[end], '\0');
  }
  const uint64_t manner = random() % 4;
  if (manner == 0) bytes.resize(file.synced);
  if (manner == 1) bytes.resize(file.synced + random() % (bytes.size() - file.synced + 1));
  for (size_t at = file.synced; manner == 2 && at < bytes.size();) {
    const size_t end = std::min(bytes.size(), (at / kSectorBytes + 1) * kSectorBytes);
    if (random() % 2 == 0)
      std::fill(&bytes[at], &bytes[end], static_cast<char>(random() % 2 * 0x5a));
    at = end;
  }
  file.synced = bytes.size();
}

void MemoryTarget::CutPower(Random& random) {
  const Lock lock(mutex_);
  Directory both = durable_names_;
  both.insert(names_.begin(), names_.end());
  Directory kept;
  for (const auto& entry : both) {
    const Directory& version = random() % 2 == 0 ? names_ : durable_names_;
    if (const auto found = version.find(entry.first); found != version.end()) {
      kept[entry.first] = std::make_shared<File>(*found->second);
    }
  }
  for (auto& [name, file] : kept) Tear(*file, random);
  names_ = durable_names_ = kept;
}

void MemoryTarget::Destroy() {
  const Lock lock(mutex_);
  names_.clear();
  durable_names_.clear();
  swapped_ = true;
}

bool MemoryTarget::Rot(Random& random) {
  const Lock lock(mutex_);
  if (names_.empty()) return true;
  const auto pick = [&]() -> File& {
    return *std::next(names_.begin(), static_cast<int>(random() % names_.size()))->second;
  };
  File& file = pick();
  if (file.bytes.empty()) return true;
  const bool appended = IsAppended(file.bytes);
  size_t at = random() % file.bytes.size();
  size_t size = 1;
  if (const std::string& source = pick().bytes;
      random() % 3 == 0 && source.size() > kHeaderBytes + kBlockBytes) {
    // A whole block, good checksum and all, from the same or another place in some file.
    at = std::min(file.bytes.size(), kHeaderBytes + at / kBlockBytes * kBlockBytes);
    const size_t from = random() % 2 == 0 && at < source.size() ? at : kHeaderBytes;
    const std::string block = source.substr(from, std::min(kBlockBytes, file.bytes.size() - at));
    file.bytes.replace(at, size = block.size(), block);
  } else {
    file.bytes[at] = static_cast<char>(file.bytes[at] ^ (1 << (random() % 8)));
  }
  return !appended || at + size <= file.synced_before;
}

std::shared_ptr<MemoryTarget> MemoryTarget::Clone(std::shared_ptr<Machine> machine) const {
  const Lock lock(mutex_);
  auto clone = std::make_shared<MemoryTarget>(location_, std::move(machine));
  for (const auto& [name, file] : names_) clone->names_[name] = std::make_shared<File>(*file);
  clone->durable_names_ = clone->names_;
  return clone;
}

std::map<std::string, std::string> MemoryTarget::Contents() const {
  const Lock lock(mutex_);
  std::map<std::string, std::string> contents;
  for (const auto& [name, file] : names_) contents[name] = file->bytes;
  return contents;
}

void MemoryTarget::Overwrite(const std::string& name, std::string bytes) {
  const Lock lock(mutex_);
  std::shared_ptr<File>& file = names_[name];
  if (!file) durable_names_[name] = file = std::make_shared<File>();
  *file = {.bytes = std::move(bytes)};
  file->synced = file->bytes.size();
}

Status MemoryTarget::Attach(bool /*create*/) {
  Lock lock(mutex_);
  THEMIS_TRY(Begin(lock, Call::kRead));
  swapped_ = false;
  return {};
}

Status MemoryTarget::CheckAttached() {
  Lock lock(mutex_);
  return BeginByName(lock, Call::kRead);
}

Result<std::unique_ptr<TargetWriter>> MemoryTarget::Create(const std::string& name) {
  Lock lock(mutex_);
  THEMIS_TRY(BeginByName(lock, Call::kGrow));
  return std::make_unique<Writer>(shared_from_this(), names_[name] = std::make_shared<File>());
}

Result<std::unique_ptr<TargetReader>> MemoryTarget::Open(const std::string& name) {
  Lock lock(mutex_);
  THEMIS_TRY(BeginByName(lock, Call::kRead));
  const auto found = names_.find(name);
  if (found == names_.end()) return Error(Code::kNotFound, "{} has no {}", location_, name);
  return std::make_unique<Reader>(shared_from_this(), found->second);
}

Status MemoryTarget::Remove(const std::string& name) {
  Lock lock(mutex_);
  THEMIS_TRY(BeginByName(lock, Call::kChange));
  names_.erase(name);
  return {};
}

Result<std::vector<TargetEntry>> MemoryTarget::List() {
  Lock lock(mutex_);
  THEMIS_TRY(BeginByName(lock, Call::kRead));
  std::vector<TargetEntry> entries;
  for (const auto& [name, file] : names_) entries.push_back({name, file->bytes.size()});
  return entries;
}

Status MemoryTarget::SyncNames() {
  Lock lock(mutex_);
  THEMIS_TRY(BeginByName(lock, Call::kSync));
  durable_names_ = names_;
  return {};
}

Result<std::unique_ptr<TargetWriter>> MemoryTarget::Replace(const std::string& name,
                                                            std::string_view bytes) {
  const std::string draft = name + ".new";
  THEMIS_ASSIGN(std::unique_ptr<TargetWriter> file, Create(draft));
  THEMIS_TRY(file->Append(bytes));
  THEMIS_TRY(file->Sync());
  {
    Lock lock(mutex_);
    THEMIS_TRY(BeginByName(lock, Call::kChange));
    names_[name] = names_.extract(draft).mapped();
  }
  THEMIS_TRY(SyncNames());
  return file;
}

Result<TargetSpace> MemoryTarget::Space() {
  const Lock lock(mutex_);
  if (room_ == Room::kPlenty) return TargetSpace{kCapacityBytes, kCapacityBytes};
  return TargetSpace{kCapacityBytes, room_ == Room::kLow ? uint64_t{1} << 20 : 0};
}

}  // namespace themis
