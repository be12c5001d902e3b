#include "core/blob/state/findings.h"

#include <utility>

namespace themis {

std::shared_ptr<const KnownDamage> Findings::damage() const {
  const std::lock_guard lock(mutex_);
  damage_shared_ = true;
  return damage_;
}

// The caller holds the lock. Whoever has been given the damage keeps it as it was.
template <typename Change>
bool Findings::Update(Change change) {
  if (std::exchange(damage_shared_, false)) damage_ = std::make_shared<KnownDamage>(*damage_);
  change(*damage_);
  bell_->Ring();
  return true;
}

bool Findings::NoteFragment(FragmentId fragment, std::optional<Damage> damage) {
  const std::lock_guard lock(mutex_);
  const auto known = damage_->fragments.find(fragment);
  if (known == damage_->fragments.end() ? !damage : damage == known->second) return false;
  return Update([&](KnownDamage& all) {
    all.fragments.erase(fragment);
    if (damage) all.fragments[fragment] = *damage;
  });
}

bool Findings::NoteReadable(BlobId blob, bool readable) {
  const std::lock_guard lock(mutex_);
  if (damage_->unreadable.contains(blob) != readable) return false;
  return Update([&](KnownDamage& all) {
    all.unreadable.erase(blob);
    if (!readable) all.unreadable.insert(blob);
  });
}

void Findings::CountChecksumErrors(MemberId member, uint64_t count) {
  const std::lock_guard lock(mutex_);
  checksum_errors_[member] += count;
}

uint64_t Findings::ChecksumErrors(MemberId member) const {
  const std::lock_guard lock(mutex_);
  const auto found = checksum_errors_.find(member);
  return found == checksum_errors_.end() ? 0 : found->second;
}

std::shared_ptr<BlobActivity> Findings::ActivityOf(BlobId blob) {
  const std::lock_guard lock(mutex_);
  std::shared_ptr<BlobActivity>& activity = activity_[blob];
  if (!activity) activity = std::make_shared<BlobActivity>();
  return activity;
}

void Findings::Forget(BlobId blob) {
  NoteReadable(blob, true);
  const std::lock_guard lock(mutex_);
  activity_.erase(blob);
}

}  // namespace themis
