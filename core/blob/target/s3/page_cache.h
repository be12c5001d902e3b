#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <utility>

namespace themis {

// Pages of open objects, the least recently used going first. Thread-safe.
class PageCache {
 public:
  using Page = std::shared_ptr<const std::string>;

  explicit PageCache(size_t capacity_bytes) : capacity_bytes_(capacity_bytes) {}

  // A number for one opening of an object, so that a later one never sees its pages.
  uint64_t NewFile();

  Page Find(uint64_t file, uint64_t number);  // null if absent
  void Insert(uint64_t file, uint64_t number, Page page);
  void Forget(uint64_t file);

 private:
  using Key = std::pair<uint64_t, uint64_t>;
  struct Entry {
    Page page;
    std::list<Key>::iterator use;
  };
  using Entries = std::map<Key, Entry>;

  Entries::iterator Erase(Entries::iterator entry);

  const size_t capacity_bytes_;
  std::mutex mutex_;
  Entries entries_;
  std::list<Key> uses_;  // oldest first
  size_t size_bytes_ = 0;
  uint64_t last_file_ = 0;
};

}  // namespace themis
