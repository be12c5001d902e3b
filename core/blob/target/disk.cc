#include "core/blob/target/disk.h"

namespace themis {
namespace {

constexpr size_t kMaxOpenFiles = 1024;
constexpr int64_t kSlowMs = 250;

}  // namespace

Status Disk::status() const {
  const std::lock_guard lock(mutex_);
  return status_;
}

void Disk::Drop(const Error& reason) {
  decltype(open_) closing;
  {
    const std::lock_guard lock(mutex_);
    if (!alive_) return;
    alive_ = false;
    status_ = reason.As(Code::kUnavailable);
    closing.swap(open_);
  }
  if (options_.bell) options_.bell->Ring();
}

bool Disk::busy() const {
  const std::lock_guard lock(mutex_);
  return !calls_.empty();
}

bool Disk::OldestCallExceeds(int64_t ms) const {
  const std::lock_guard lock(mutex_);
  return !calls_.empty() && target_->clock().SteadyMs() - *calls_.begin() > ms;
}

bool Disk::slow() const { return OldestCallExceeds(kSlowMs); }

void Disk::DropIfHung() {
  if (hung()) {
    Drop({Code::kUnavailable, "{} gave no answer in {} ms", location(), options_.timeout_ms});
  }
}

Status Disk::MeasureSpace(Target& target) {
  THEMIS_ASSIGN(const TargetSpace space, target.Space());
  capacity_bytes_ = space.capacity_bytes;
  free_bytes_ = space.free_bytes;
  return {};
}

Status Disk::Execute(IoKind access, const IoStep& step) {
  std::unique_lock lock(mutex_);
  if (!alive_) return status_;
  const auto call = calls_.insert(target_->clock().SteadyMs());
  lock.unlock();

  Status outcome = step(*target_);
  if (access == IoKind::kWrite) {
    Ignore(MeasureSpace(*target_));
    if (!outcome && outcome.error().code() != Code::kDiskFull &&
        outcome.error().code() != Code::kOverloaded) {
      Drop(outcome.error());
    }
  }

  lock.lock();
  calls_.erase(call);
  return outcome;
}

std::shared_ptr<const TargetReader> Disk::FindOpen(const std::string& name) const {
  const std::lock_guard lock(mutex_);
  const auto found = open_.find(name);
  return found == open_.end() ? nullptr : found->second;
}

Result<std::shared_ptr<const TargetReader>> Disk::OpenShared(const std::string& name) {
  std::unique_lock lock(mutex_);
  if (const auto found = open_.find(name); found != open_.end()) return found->second;
  const uint64_t closes = closes_;
  lock.unlock();
  THEMIS_ASSIGN(std::shared_ptr<const TargetReader> file, target_->Open(name));
  lock.lock();
  // A file that was removed meanwhile would keep its space for as long as it stayed here.
  if (alive_ && closes == closes_) {
    if (open_.size() >= kMaxOpenFiles) {
      size_t bucket = std::hash<std::string>()(name) % open_.bucket_count();
      while (open_.bucket_size(bucket) == 0) bucket = (bucket + 1) % open_.bucket_count();
      open_.erase(std::string(open_.begin(bucket)->first));
    }
    open_[name] = file;
  }
  return file;
}

std::vector<std::string> Disk::OpenNames() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> names;
  names.reserve(open_.size());
  for (const auto& [name, file] : open_) names.push_back(name);
  return names;
}

void Disk::Close(const std::string& name) {
  decltype(open_)::node_type closing;
  const std::lock_guard lock(mutex_);
  ++closes_;
  closing = open_.extract(name);
}

}  // namespace themis
