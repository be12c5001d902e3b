#include "core/store/pending_writes.h"

#include <algorithm>
#include <array>
#include <span>

#include "core/base/coding.h"

namespace themis {
namespace {

struct Sortable {
  uint64_t word = 0;
  PendingWrites::Write write;
};

// Eight bytes as a number, with zeros for those past the end.
uint64_t WordAt(std::string_view key, size_t offset) {
  if (key.size() >= offset + sizeof(uint64_t)) return LoadFixed<uint64_t>(&key[offset]);
  std::array<char, sizeof(uint64_t)> padded{};
  if (key.size() > offset) key.copy(padded.data(), padded.size(), offset);
  return LoadFixed<uint64_t>(padded.data());
}

// Sorts keys that are equal before `offset`. A word at a time, so that comparisons need not follow
// a pointer.
void SortFrom(size_t offset, std::span<Sortable> items) {
  constexpr size_t kFewItems = 4;
  constexpr size_t kMaxOffset = 64;
  if (items.size() <= kFewItems || offset >= kMaxOffset) {
    std::ranges::sort(items, {}, [](const Sortable& item) { return item.write.key; });
    return;
  }
  for (Sortable& item : items) item.word = WordAt(item.write.key, offset);
  if (!std::ranges::is_sorted(items, {}, &Sortable::word)) {
    std::sort(items.begin(), items.end(),
              [](const Sortable& a, const Sortable& b) { return a.word < b.word; });
  }
  for (size_t first = 0, end = 0; first < items.size(); first = end) {
    while (end < items.size() && items[end].word == items[first].word) ++end;
    if (end - first > 1) SortFrom(offset + sizeof(uint64_t), items.subspan(first, end - first));
  }
}

}  // namespace

bool Covers(const std::vector<KeyRange>& ranges, std::string_view key) {
  return std::any_of(ranges.begin(), ranges.end(),
                     [&](const KeyRange& range) { return key >= range.begin && key < range.end; });
}

const PendingWrites::Value* PendingWrites::Find(std::string_view key) const {
  static const Value kDeleted;
  if (const auto found = values_.find(key); found != values_.end()) return &found->second;
  return Covers(cleared_, key) ? &kDeleted : nullptr;
}

bool PendingWrites::HasKeyWithPrefix(std::string_view prefix) const {
  return std::any_of(values_.begin(), values_.end(),
                     [&](const auto& write) { return write.first.starts_with(prefix); });
}

std::vector<PendingWrites::Write> PendingWrites::InOrder() const {
  std::vector<Sortable> items;
  items.reserve(values_.size());
  for (const auto& [key, value] : values_) items.push_back({.write = {key, &value}});
  SortFrom(0, items);
  std::vector<Write> writes;
  writes.reserve(items.size());
  for (const Sortable& item : items) writes.push_back(item.write);
  return writes;
}

std::vector<std::pair<std::string, PendingWrites::Value>> PendingWrites::CopyInOrder(
    const KeyRange& range) {
  const Keys& keys = OrderedKeys();
  const auto end = range.end.empty() ? keys.end() : keys.lower_bound(range.end);
  std::vector<std::pair<std::string, Value>> copy;
  for (auto key = keys.lower_bound(range.begin); key != end; ++key) {
    copy.emplace_back(*key, values_.find(*key)->second);
  }
  return copy;
}

void PendingWrites::Set(std::string key, Value value) {
  if (ordered_keys_) ordered_keys_->insert(key);
  values_.insert_or_assign(std::move(key), std::move(value));
}

void PendingWrites::Clear(KeyRange range) {
  Keys& keys = OrderedKeys();
  for (auto key = keys.lower_bound(range.begin); key != keys.end() && *key < range.end;) {
    values_.erase(*key);
    key = keys.erase(key);
  }
  cleared_.push_back(std::move(range));
}

PendingWrites::Keys& PendingWrites::OrderedKeys() {
  if (!ordered_keys_) {
    ordered_keys_.emplace();
    for (const auto& [key, value] : values_) ordered_keys_->insert(key);
  }
  return *ordered_keys_;
}

}  // namespace themis
