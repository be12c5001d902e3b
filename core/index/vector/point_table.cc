#include "core/index/vector/point_table.h"

#include <absl/container/flat_hash_map.h>
#include <sys/mman.h>

#include <algorithm>
#include <bit>

#include "core/base/result.h"

namespace themis {
namespace {

constexpr size_t kBlockBytes = size_t{8} << 20;
// About what the maps and sets take.
constexpr size_t kBytesPerNumber = 128;
constexpr size_t kBytesPerDocument = 64;
constexpr size_t kIdsLookedUpAhead = 8;

struct IdHash : std::hash<std::string_view> {
  using is_transparent = void;
};

uint64_t FingerprintOf(std::span<const float> point) {
  uint64_t hash = 0;
  for (size_t i = 0; i < point.size(); i += 2) {
    const uint64_t pair =
        uint64_t{std::bit_cast<uint32_t>(point[i])} << 32 | std::bit_cast<uint32_t>(point[i + 1]);
    hash = (hash ^ pair ^ (pair >> 29)) * 0x9e3779b97f4a7c15 + 1;
    hash ^= hash >> 32;
  }
  return hash;
}

}  // namespace

// It holds short ids in place, so that a look-up follows no pointer.
struct PointTable::NumbersById
    : absl::flat_hash_map<std::string, PointNumber, IdHash, std::equal_to<>> {};

void PointTable::Unmapper::operator()(float* block) const { munmap(block, kBlockBytes); }

PointTable::PointTable(size_t width)
    : width_(width),
      rows_per_block_(kBlockBytes / (width * sizeof(float))),
      by_id_(std::make_unique<NumbersById>()) {}

PointTable::~PointTable() = default;

std::optional<PointNumber> PointTable::Put(std::string_view id, std::span<const float> point) {
  const uint64_t fingerprint = FingerprintOf(point);
  const auto [first, last] = by_fingerprint_.equal_range(fingerprint);
  const auto equal = std::find_if(first, last, [&](const auto& other) {
    return std::equal(point.begin(), point.end(), points_[other.second]);
  });
  const bool is_new = equal == last;
  if (!is_new && Find(id) == equal->second) return std::nullopt;

  const PointNumber number = is_new ? NewNumber() : equal->second;
  Remove(id);
  by_id_->emplace(*details_[number]->ids.emplace(id).first, number);
  if (!is_new) return std::nullopt;
  details_[number]->fingerprint = fingerprint;
  by_fingerprint_.emplace(fingerprint, number);
  live_[number] = true;
  points_[number] = AppendRow(number);
  std::ranges::copy(point, points_[number]);
  return number;
}

void PointTable::Remove(std::string_view id) {
  const std::optional<PointNumber> number = Find(id);
  if (!number) return;
  Details& details = *details_[*number];
  by_id_->erase(id);
  details.ids.erase(details.ids.find(id));
  if (!details.ids.empty()) return;
  auto entry = by_fingerprint_.equal_range(details.fingerprint).first;
  while (entry->second != *number) ++entry;
  by_fingerprint_.erase(entry);
  live_[*number] = false;
  dead_.push_back(*number);
}

PointNumber PointTable::AddDead() { return dead_.emplace_back(NewNumber()); }

void PointTable::ReleaseDead(size_t count) {
  for (const PointNumber number : dead().first(count)) {
    if (points_[number] != nullptr) RemoveRow(number);
    details_[number].reset();
    free_.push_back(number);
  }
  dead_.erase(dead_.begin(), dead_.begin() + static_cast<ptrdiff_t>(count));
  blocks_.resize((rows_.size() + rows_per_block_ - 1) / rows_per_block_);
  if (by_id_->size() < by_id_->capacity() / 4) by_id_->rehash(0);
}

std::optional<PointNumber> PointTable::Find(std::string_view id) const {
  const auto found = by_id_->find(id);
  if (found == by_id_->end()) return std::nullopt;
  return found->second;
}

std::vector<std::optional<PointNumber>> PointTable::FindAll(
    std::span<const std::string> ids) const {
  std::vector<std::optional<PointNumber>> numbers;
  numbers.reserve(ids.size());
  for (size_t i = 0; i < ids.size(); ++i) {
    if (i + kIdsLookedUpAhead < ids.size()) by_id_->prefetch(ids[i + kIdsLookedUpAhead]);
    numbers.push_back(Find(ids[i]));
    if (const std::optional<PointNumber> number = numbers.back()) {
      __builtin_prefetch(&points_[*number]);
    }
  }
  return numbers;
}

std::optional<PointNumber> PointTable::FindByFingerprint(uint64_t fingerprint) const {
  const auto found = by_fingerprint_.find(fingerprint);
  if (found == by_fingerprint_.end()) return std::nullopt;
  return found->second;
}

size_t PointTable::memory_bytes() const {
  return rows_.size() * (width_ * sizeof(float) + kBytesPerNumber) +
         by_id_->size() * kBytesPerDocument + by_id_->capacity() * sizeof(NumbersById::value_type);
}

PointNumber PointTable::NewNumber() {
  if (free_.empty()) {
    free_.push_back(static_cast<PointNumber>(points_.size()));
    points_.push_back(nullptr);
    live_.push_back(false);
    details_.emplace_back();
  }
  const PointNumber number = free_.back();
  free_.pop_back();
  details_[number] = std::make_unique<Details>();
  return number;
}

float* PointTable::Row(size_t row) const {
  return blocks_[row / rows_per_block_].get() + row % rows_per_block_ * width_;
}

float* PointTable::AppendRow(PointNumber number) {
  if (rows_.size() == blocks_.size() * rows_per_block_) {
    void* block =
        mmap(nullptr, kBlockBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    THEMIS_CHECK(block != MAP_FAILED);
    // A search jumps from point to point, and would miss the TLB at each. A small index is spared
    // the 2 MiB that a huge page takes.
    if (!blocks_.empty()) madvise(block, kBlockBytes, MADV_HUGEPAGE);
    blocks_.emplace_back(static_cast<float*>(block));
  }
  details_[number]->row = rows_.size();
  rows_.push_back(number);
  return Row(rows_.size() - 1);
}

// The last row fills the gap, so that whole blocks come free.
void PointTable::RemoveRow(PointNumber number) {
  const PointNumber last = rows_.back();
  if (last != number) {
    std::copy_n(points_[last], width_, points_[number]);
    points_[last] = points_[number];
    details_[last]->row = details_[number]->row;
    rows_[details_[last]->row] = last;
  }
  rows_.pop_back();
  points_[number] = nullptr;
}

}  // namespace themis
