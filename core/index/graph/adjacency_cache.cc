#include "core/index/graph/adjacency_cache.h"

#include <utility>

namespace themis {
namespace {

constexpr size_t kBookkeepingBytes = 160;

}  // namespace

size_t AdjacencyCache::Item::memory_bytes() const {
  return kBookkeepingBytes + key.size() + list->memory_bytes();
}

AdjacencyPtr AdjacencyCache::Find(std::string_view key, uint64_t stamp) {
  const std::lock_guard lock(mutex_);
  const auto found = by_key_.find(key);
  if (found == by_key_.end() || found->second->stamp != stamp) return nullptr;
  items_.splice(items_.begin(), items_, found->second);
  return items_.front().list;
}

void AdjacencyCache::Insert(std::string key, uint64_t stamp, AdjacencyPtr list) {
  Item item = {std::move(key), stamp, std::move(list)};
  if (item.memory_bytes() > capacity_bytes_ / 2) return;
  const std::lock_guard lock(mutex_);
  if (const auto former = by_key_.find(item.key); former != by_key_.end()) Erase(former->second);
  size_bytes_ += item.memory_bytes();
  items_.push_front(std::move(item));
  by_key_.emplace(items_.front().key, items_.begin());
  while (size_bytes_ > capacity_bytes_) Erase(std::prev(items_.end()));
}

void AdjacencyCache::Erase(std::list<Item>::iterator item) {
  size_bytes_ -= item->memory_bytes();
  by_key_.erase(item->key);
  items_.erase(item);
}

}  // namespace themis
