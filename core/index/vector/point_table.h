// The points of one vector index in memory, and which documents have them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace themis {

// The number of a point. It is used again once the point has been released.
using PointNumber = uint32_t;

// Documents with equal vectors share one point: many copies would link only to each other, and trap
// every search that came their way. A point that has lost its last document is dead, but can be
// read until it is released. Not thread-safe.
class PointTable {
 public:
  explicit PointTable(size_t width);
  ~PointTable();

  // Gives the document this point in place of any other. Returns its number if it is a new one.
  std::optional<PointNumber> Put(std::string_view id, std::span<const float> point);
  void Remove(std::string_view id);
  // A number for a point that is dead from the start, and cannot be read.
  PointNumber AddDead();
  // Frees the first `count` of dead(). Other points may move, but keep their numbers.
  void ReleaseDead(size_t count);

  std::optional<PointNumber> Find(std::string_view id) const;
  // Quicker than a Find() for each.
  std::vector<std::optional<PointNumber>> FindAll(std::span<const std::string> ids) const;
  std::optional<PointNumber> FindByFingerprint(uint64_t fingerprint) const;

  const float* point(PointNumber number) const { return points_[number]; }
  bool is_live(PointNumber number) const { return live_[number]; }
  const std::set<std::string, std::less<>>& ids(PointNumber number) const {
    return details_[number]->ids;
  }
  // A hash of the point that every release works out alike.
  uint64_t fingerprint(PointNumber number) const { return details_[number]->fingerprint; }

  // The points that can be read, in the order in which they lie in memory.
  std::span<const PointNumber> in_memory_order() const { return rows_; }
  std::span<const PointNumber> dead() const { return dead_; }
  size_t live_count() const { return by_fingerprint_.size(); }
  // Above every number in use.
  size_t number_limit() const { return points_.size(); }
  size_t memory_bytes() const;

 private:
  struct Details {
    std::set<std::string, std::less<>> ids;
    uint64_t fingerprint = 0;
    size_t row = 0;
  };
  struct NumbersById;
  struct Unmapper {
    void operator()(float* block) const;
  };

  PointNumber NewNumber();
  float* Row(size_t row) const;
  float* AppendRow(PointNumber number);
  void RemoveRow(PointNumber number);

  size_t width_;
  size_t rows_per_block_;
  std::vector<std::unique_ptr<float, Unmapper>> blocks_;
  std::vector<PointNumber> rows_;  // the point in each row; there are no gaps

  // By number. What a search needs at each step is kept apart from the rest.
  std::vector<float*> points_;
  std::vector<bool> live_;
  std::vector<std::unique_ptr<Details>> details_;

  std::unique_ptr<NumbersById> by_id_;
  std::unordered_multimap<uint64_t, PointNumber> by_fingerprint_;
  std::vector<PointNumber> dead_;
  std::vector<PointNumber> free_;
};

}  // namespace themis
