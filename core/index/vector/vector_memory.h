#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "core/index/index.h"

namespace themis {

class VectorCopy;

// The vector indexes that are in memory now. Thread-safe.
class VectorMemory {
 public:
  // Tells an index from all others that a store has ever had.
  using Key = std::pair<FamilyId, uint32_t>;
  static Key KeyOf(const Index& index) { return {index.family(), index.id()}; }

  // Null if it is not loaded.
  std::shared_ptr<VectorCopy> Find(Key key) const {
    const std::lock_guard lock(mutex_);
    const auto found = copies_.find(key);
    return found == copies_.end() ? nullptr : found->second;
  }

  std::vector<std::shared_ptr<VectorCopy>> All() const {
    const std::lock_guard lock(mutex_);
    std::vector<std::shared_ptr<VectorCopy>> all;
    for (const auto& [key, copy] : copies_) all.push_back(copy);
    return all;
  }

  // Null removes it.
  void Set(Key key, std::shared_ptr<VectorCopy> copy) {
    const std::lock_guard lock(mutex_);
    const auto entry = copies_.try_emplace(key).first;
    entry->second.swap(copy);  // the former one is freed once the lock is released
    if (!entry->second) copies_.erase(entry);
  }

 private:
  mutable std::mutex mutex_;
  std::map<Key, std::shared_ptr<VectorCopy>> copies_;
};

}  // namespace themis
