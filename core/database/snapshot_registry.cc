#include "core/database/snapshot_registry.h"

#include <random>
#include <utility>

#include "core/entity/json.h"

namespace themis {
namespace {

constexpr std::string_view kIdPrefix = "snap_";

// Sorts after the ids that have expired by then, and before all others.
std::string IdBoundary(int64_t unix_ms) { return fmt::format("{}{:012x}", kIdPrefix, unix_ms + 1); }

}  // namespace

Result<SnapshotRegistry::Lease> SnapshotRegistry::Create(int64_t lifetime_ms) {
  ReleaseExpired();
  Moment moment = context_.catalog.Now();
  std::random_device random;
  Lease lease = {.version = moment.snapshot->version(), .expires_ms = moment.now_ms + lifetime_ms};
  lease.id = fmt::format("{}{:08x}{:08x}{:08x}", IdBoundary(lease.expires_ms - 1), random(),
                         random(), random());
  const std::lock_guard lock(mutex_);
  if (moments_.size() >= context_.options.max_snapshots) {
    return Error(
        Code::kOverloaded,
        "{} snapshots are open, which is the limit; delete some, or raise limits.snapshots",
        moments_.size());
  }
  moments_.emplace(lease.id, std::move(moment));
  return lease;
}

Result<Moment> SnapshotRegistry::Find(std::string_view id) const {
  if (id.starts_with(kIdPrefix) && id < IdBoundary(context_.clock.UnixMs())) {
    return Error(Code::kGone, "the snapshot {} has expired; take a new one", Excerpt(id));
  }
  const std::lock_guard lock(mutex_);
  if (const auto found = moments_.find(id); found != moments_.end()) return found->second;
  return Error(Code::kNotFound,
               "there is no snapshot {}; it ends when it is deleted or the server restarts",
               Excerpt(id));
}

Status SnapshotRegistry::Release(std::string_view id) {
  // The copy keeps the snapshot until the lock is released.
  THEMIS_ASSIGN(const Moment moment, Find(id));
  const std::lock_guard lock(mutex_);
  moments_.erase(std::string(id));
  return {};
}

void SnapshotRegistry::ReleaseExpired() {
  const std::string boundary = IdBoundary(context_.clock.UnixMs());
  decltype(moments_) expired;  // outlives the lock, as releasing a snapshot may remove files
  const std::lock_guard lock(mutex_);
  while (!moments_.empty() && moments_.begin()->first < boundary) {
    expired.insert(moments_.extract(moments_.begin()));
  }
}

size_t SnapshotRegistry::size() const {
  const std::lock_guard lock(mutex_);
  return moments_.size();
}

}  // namespace themis
