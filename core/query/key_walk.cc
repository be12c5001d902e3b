#include "core/query/key_walk.h"

#include <algorithm>
#include <utility>

#include "core/index/index.h"

namespace themis {
namespace {

constexpr size_t kMaxTiesInMemory = 32;

}  // namespace

std::vector<KeyRange> Clip(const std::vector<KeyRange>& ranges, const KeyRange& limits) {
  std::vector<KeyRange> clipped;
  for (const KeyRange& range : ranges) {
    const std::string& begin = std::max(range.begin, limits.begin);
    const std::string& end = limits.end.empty() ? range.end : std::min(range.end, limits.end);
    if (begin < end) clipped.push_back({begin, end});
  }
  return clipped;
}

RangeWalk::RangeWalk(const CollectionReader& reader, std::vector<KeyRange> ranges,
                     Direction direction, std::optional<FamilyId> family)
    : ranges_(std::move(ranges)), forward_(direction == Direction::kAscending) {
  if (ranges_.empty()) return;
  iterator_ = reader.snapshot->NewIterator(
      family.value_or(reader.family),
      {.begin = ranges_.front().begin, .end = ranges_.back().end, .never_cleared = true});
  if (forward_) std::ranges::reverse(ranges_);
}

void RangeWalk::Enter(const KeyRange& range) {
  if (forward_) {
    iterator_->Seek(range.begin);
    return;
  }
  iterator_->SeekForPrev(range.end);
  if (iterator_->Valid() && iterator_->key() == range.end) iterator_->Prev();
}

Result<bool> RangeWalk::Next() {
  for (; !ranges_.empty(); ranges_.pop_back(), entered_ = false) {
    const KeyRange& range = ranges_.back();
    if (!std::exchange(entered_, true)) {
      if (range.begin >= range.end) continue;
      Enter(range);
    } else if (forward_) {
      iterator_->Next();
    } else {
      iterator_->Prev();
    }
    if (!iterator_->Valid()) {
      THEMIS_TRY(iterator_->status());
      break;
    }
    if (ranges_.size() == 1) return true;  // the iterator ends where the last range does
    if (forward_ ? iterator_->key() < range.end : iterator_->key() >= range.begin) return true;
  }
  ranges_.clear();
  return false;
}

void RangeWalk::SkipTo(std::string key) {
  entered_ = false;
  while (!ranges_.empty() && (forward_ ? ranges_.back().end <= key : ranges_.back().begin >= key)) {
    ranges_.pop_back();
  }
  if (ranges_.empty()) return;
  KeyRange& range = ranges_.back();
  if (forward_ && range.begin < key) {
    range.begin = std::move(key);
  } else if (!forward_ && range.end > key) {
    range.end = std::move(key);
  }
}

DescendingValuesWalk::DescendingValuesWalk(const CollectionReader& reader,
                                           std::vector<KeyRange> first_ties,
                                           std::vector<KeyRange> ranges)
    : reader_(reader),
      backward_(reader, std::move(ranges), Direction::kDescending),
      many_ties_(std::in_place, reader, std::move(first_ties)) {}

Result<bool> DescendingValuesWalk::Next() {
  while (few_ties_.empty()) {
    if (many_ties_) {
      THEMIS_ASSIGN(const bool found, many_ties_->Next());
      if (found) {
        key_ = many_ties_->key();
        return true;
      }
      many_ties_.reset();
    }
    THEMIS_ASSIGN(const bool loaded, LoadTies());
    if (!loaded) return false;
  }
  key_ = std::move(few_ties_.back());
  few_ties_.pop_back();
  return true;
}

Result<bool> DescendingValuesWalk::LoadTies() {
  if (!backward_is_ahead_) {
    THEMIS_ASSIGN(backward_is_ahead_, backward_.Next());
    if (!backward_is_ahead_) return false;
  }
  THEMIS_ASSIGN(const std::string_view id, IdOfEntry(backward_.key()));
  std::string group(backward_.key().substr(0, backward_.key().size() - id.size()));
  while (backward_is_ahead_ && backward_.key().starts_with(group)) {
    if (few_ties_.size() == kMaxTiesInMemory) {
      few_ties_.clear();
      many_ties_.emplace(reader_, std::vector{KeyRange::WithPrefix(group)});
      backward_.SkipTo(std::move(group));
      backward_is_ahead_ = false;
      break;
    }
    few_ties_.emplace_back(backward_.key());
    THEMIS_ASSIGN(backward_is_ahead_, backward_.Next());
  }
  return true;
}

}  // namespace themis
