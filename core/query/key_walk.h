// Steps through the keys of some ranges of a collection. For one thread at a time.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/entity/key_schema.h"
#include "core/query/collection_reader.h"

namespace themis {

// The parts of sorted ranges that lie within `limits`.
std::vector<KeyRange> Clip(const std::vector<KeyRange>& ranges, const KeyRange& limits);

class KeyWalk {
 public:
  virtual ~KeyWalk() = default;

  // False at the end, and from then on.
  virtual Result<bool> Next() = 0;
  // Lasts until the next call of Next().
  virtual std::string_view key() const = 0;
  // Empty if the walk keeps only keys.
  virtual std::string_view value() const { return {}; }
};

// In key order or against it. The reader outlives the walk.
class RangeWalk final : public KeyWalk {
 public:
  // The ranges are sorted and disjoint, and each has an end. They hold documents, or the entries of
  // one of the reader's indexes. By default they are in the family of the documents.
  RangeWalk(const CollectionReader& reader, std::vector<KeyRange> ranges,
            Direction direction = Direction::kAscending, std::optional<FamilyId> family = {});

  Result<bool> Next() override;
  std::string_view key() const override { return iterator_->key(); }
  std::string_view value() const override { return iterator_->value(); }

  // Leaves out the keys before this one, or for a backward walk this one and those after it.
  void SkipTo(std::string key);

 private:
  void Enter(const KeyRange& range);

  std::vector<KeyRange> ranges_;  // those that remain, with the current one last
  bool forward_;
  std::unique_ptr<Iterator> iterator_;
  bool entered_ = false;
};

// Index entries from the greatest values to the least, but with ids ascending among equal values,
// as a descending sort needs them.
class DescendingValuesWalk final : public KeyWalk {
 public:
  // It begins with `first_ties`, the rest of a group of equal values that a page ended in.
  DescendingValuesWalk(const CollectionReader& reader, std::vector<KeyRange> first_ties,
                       std::vector<KeyRange> ranges);

  Result<bool> Next() override;
  std::string_view key() const override { return key_; }

 private:
  Result<bool> LoadTies();

  const CollectionReader& reader_;
  RangeWalk backward_;
  bool backward_is_ahead_ = false;  // it stands on an entry that has not been taken
  // A few ties are turned round in memory, and many are read again forwards.
  std::vector<std::string> few_ties_;
  std::optional<RangeWalk> many_ties_;
  std::string key_;
};

}  // namespace themis
