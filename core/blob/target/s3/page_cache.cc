#include "core/blob/target/s3/page_cache.h"

namespace themis {

uint64_t PageCache::NewFile() {
  const std::lock_guard lock(mutex_);
  return ++last_file_;
}

PageCache::Page PageCache::Find(uint64_t file, uint64_t number) {
  const std::lock_guard lock(mutex_);
  const auto entry = entries_.find({file, number});
  if (entry == entries_.end()) return nullptr;
  uses_.splice(uses_.end(), uses_, entry->second.use);
  return entry->second.page;
}

void PageCache::Insert(uint64_t file, uint64_t number, Page page) {
  const std::lock_guard lock(mutex_);
  const Key key(file, number);
  if (entries_.contains(key)) return;
  size_bytes_ += page->size();
  entries_[key] = {std::move(page), uses_.insert(uses_.end(), key)};
  while (size_bytes_ > capacity_bytes_) Erase(entries_.find(uses_.front()));
}

void PageCache::Forget(uint64_t file) {
  const std::lock_guard lock(mutex_);
  auto entry = entries_.lower_bound({file, 0});
  while (entry != entries_.end() && entry->first.first == file) entry = Erase(entry);
}

PageCache::Entries::iterator PageCache::Erase(Entries::iterator entry) {
  size_bytes_ -= entry->second.page->size();
  uses_.erase(entry->second.use);
  return entries_.erase(entry);
}

}  // namespace themis
