// The writes of one transaction to one family. Most transactions need their keys in order only
// once, at the end, and a single sort costs far less than keeping a tree. Not thread-safe.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/store/family.h"

namespace themis {

class PendingWrites {
 public:
  using Value = std::optional<std::string>;  // nothing for a deletion
  // It lasts until the next change.
  struct Write {
    std::string_view key;
    const Value* value;
  };

  // Null if the key is neither written nor in a range that was cleared.
  const Value* Find(std::string_view key) const;
  bool HasKeyWithPrefix(std::string_view prefix) const;
  const auto& unordered() const { return values_; }
  std::vector<Write> InOrder() const;
  std::vector<std::pair<std::string, Value>> CopyInOrder(const KeyRange& range);
  // Each came before the writes that it covers.
  const std::vector<KeyRange>& cleared() const { return cleared_; }

  void Set(std::string key, Value value);
  void Clear(KeyRange range);

 private:
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };
  using Keys = std::set<std::string, std::less<>>;

  // From the first call on, the order is kept up.
  Keys& OrderedKeys();

  absl::flat_hash_map<std::string, Value, Hash, std::equal_to<>> values_;
  std::optional<Keys> ordered_keys_;
  std::vector<KeyRange> cleared_;
};

bool Covers(const std::vector<KeyRange>& ranges, std::string_view key);

}  // namespace themis
