#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>

#include "core/index/graph/adjacency.h"

namespace themis {

// The edges of the vertices that were visited last. Nothing has to tell it of a write: each list is
// kept with the stamp that it was read under (see GraphIndex). Thread-safe.
class AdjacencyCache {
 public:
  explicit AdjacencyCache(size_t capacity_bytes) : capacity_bytes_(capacity_bytes) {}

  // Null unless it has the key with that stamp.
  AdjacencyPtr Find(std::string_view key, uint64_t stamp);
  void Insert(std::string key, uint64_t stamp, AdjacencyPtr list);

 private:
  struct Item {
    size_t memory_bytes() const;

    std::string key;
    uint64_t stamp = 0;
    AdjacencyPtr list;
  };

  void Erase(std::list<Item>::iterator item);

  const size_t capacity_bytes_;
  std::mutex mutex_;
  std::list<Item> items_;  // the last used first
  std::unordered_map<std::string_view, std::list<Item>::iterator> by_key_;
  size_t size_bytes_ = 0;
};

}  // namespace themis
