#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/index/index.h"

namespace themis {

class TtlIndex;
class ValueIndex;

struct IndexSlot {
  bool IsNamed(IndexClass index_class, std::string_view name) const {
    return index->index_class() == index_class && index->name() == name;
  }

  IndexPtr index;
  bool ready = false;  // it has the entries of every document, so reads may use it
};

// The indexes and views of one collection, oldest first. While an index is rebuilt there are two of
// its name: the ready one, then its replacement. Immutable, and so thread-safe.
class IndexSet {
 public:
  IndexSet() = default;
  explicit IndexSet(std::vector<IndexSlot> slots);

  const std::vector<IndexSlot>& slots() const { return slots_; }
  // Only those that are ready.
  const std::vector<const ValueIndex*>& value_indexes() const { return value_indexes_; }
  const std::vector<const TtlIndex*>& ttl_indexes() const { return ttl_indexes_; }

  // Null if there is none.
  const IndexSlot* Find(uint32_t id) const;
  const IndexSlot* Oldest(IndexClass index_class, std::string_view name) const;
  const IndexSlot* Newest(IndexClass index_class, std::string_view name) const;
  // Fails with kNotFound.
  Result<const IndexSlot*> Require(IndexClass index_class, std::string_view name) const;
  // Also fails with kUnavailable, during the first build.
  Result<IndexPtr> RequireReady(IndexClass index_class, std::string_view name) const;
  // Each name once.
  std::vector<std::string> Names(IndexClass index_class) const;

  // Whether any of them, ready or not, depends on this top-level field.
  bool Reads(std::string_view field) const;
  bool IsExpired(const StoredDocument& document, int64_t now_ms) const;

 private:
  std::vector<IndexSlot> slots_;
  std::vector<const ValueIndex*> value_indexes_;
  std::vector<const TtlIndex*> ttl_indexes_;
};

}  // namespace themis
