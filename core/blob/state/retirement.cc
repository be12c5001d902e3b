#include "core/blob/state/retirement.h"

#include <algorithm>
#include <functional>
#include <limits>

namespace themis {

Retirement::Hold Retirement::TakeHold() {
  const std::lock_guard lock(mutex_);
  std::erase_if(holds_, std::mem_fn(&std::weak_ptr<const uint64_t>::expired));
  Hold hold = std::make_shared<const uint64_t>(last_number_);
  holds_.push_back(hold);
  return hold;
}

uint64_t Retirement::OldestHold() {
  uint64_t oldest = std::numeric_limits<uint64_t>::max();
  for (const std::weak_ptr<const uint64_t>& weak : holds_) {
    if (const Hold hold = weak.lock()) oldest = std::min(oldest, *hold);
  }
  return oldest;
}

Retirement::Ticket Retirement::Announce(std::vector<BlobPtr> blobs) {
  const std::lock_guard lock(mutex_);
  entries_.push_back({.ticket = ++last_number_, .blobs = std::move(blobs)});
  return last_number_;
}

void Retirement::Withdraw(Ticket ticket) {
  const std::lock_guard lock(mutex_);
  entries_.remove_if([&](const Entry& entry) { return entry.ticket == ticket; });
}

std::vector<BlobPtr> Retirement::Confirm(Ticket ticket, bool later) {
  const std::lock_guard lock(mutex_);
  const auto entry = std::find_if(entries_.rbegin(), entries_.rend(),
                                  [&](const Entry& each) { return each.ticket == ticket; });
  entry->serial = ++last_number_;
  if (later || OldestHold() < entry->serial) return {};
  std::vector<BlobPtr> blobs = std::move(entry->blobs);
  entries_.erase(std::next(entry).base());
  return blobs;
}

std::vector<BlobPtr> Retirement::TakeDue() {
  const std::lock_guard lock(mutex_);
  const uint64_t oldest = OldestHold();
  std::vector<BlobPtr> due;
  entries_.remove_if([&](const Entry& entry) {
    if (entry.serial == 0 || oldest < entry.serial) return false;
    due.insert(due.end(), entry.blobs.begin(), entry.blobs.end());
    return true;
  });
  return due;
}

std::vector<BlobPtr> Retirement::Since(const Hold& hold) const {
  const std::lock_guard lock(mutex_);
  std::vector<BlobPtr> blobs;
  for (const Entry& entry : entries_) {
    if (hold && entry.serial != 0 && entry.serial <= *hold) continue;
    blobs.insert(blobs.end(), entry.blobs.begin(), entry.blobs.end());
  }
  return blobs;
}

}  // namespace themis
