#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/index/graph/adjacency.h"

namespace themis {

// Numbers ids from zero as they are met, so that a query can keep what it knows of them in vectors.
// A traversal makes one look-up for each edge, which is why this is not a std::unordered_map.
class IdNumbers {
 public:
  uint32_t NumberOf(std::string_view id) { return NumberOf(id, Adjacency::Hash(id)); }

  uint32_t NumberOf(std::string_view id, size_t hash) {
    const auto short_hash = static_cast<uint32_t>(hash);
    const size_t mask = cells_.size() - 1;
    size_t position = short_hash & mask;
    for (; cells_[position].number != kNone; position = (position + 1) & mask) {
      const Cell& cell = cells_[position];
      if (cell.hash == short_hash && IdOf(cell.number) == id) return cell.number;
    }
    const auto number = static_cast<uint32_t>(size());
    cells_[position] = {short_hash, number};
    bounds_.push_back(text_.append(id).size());
    if (size() * 2 > cells_.size()) Grow();
    return number;
  }

  // Lasts until the next new id.
  std::string_view IdOf(uint32_t number) const {
    return {text_.data() + bounds_[number], bounds_[number + 1] - bounds_[number]};
  }

  size_t size() const { return bounds_.size() - 1; }
  size_t memory_bytes() const {
    return text_.size() + bounds_.size() * sizeof(size_t) + cells_.size() * sizeof(Cell);
  }

 private:
  static constexpr uint32_t kNone = UINT32_MAX;

  struct Cell {
    uint32_t hash = 0;
    uint32_t number = kNone;
  };

  void Grow() {
    std::vector<Cell> larger(cells_.size() * 2);
    const size_t mask = larger.size() - 1;
    for (const Cell& cell : cells_) {
      if (cell.number == kNone) continue;
      size_t position = cell.hash & mask;
      while (larger[position].number != kNone) position = (position + 1) & mask;
      larger[position] = cell;
    }
    cells_.swap(larger);
  }

  std::vector<Cell> cells_ = std::vector<Cell>(256);
  std::string text_;
  std::vector<size_t> bounds_ = {0};
};

}  // namespace themis
