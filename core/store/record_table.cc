#include "core/store/record_table.h"

#include <algorithm>
#include <new>
#include <utility>

#include "core/base/fetch_ahead.h"

namespace themis {
namespace {

constexpr size_t kWays = 7;
constexpr size_t kTypicalRecordBytes = 384;

uint8_t TagOf(uint64_t hash) { return static_cast<uint8_t>(hash >> 16); }

}  // namespace

// The key's bytes follow it, and then the value's.
struct RecordTable::Record {
  std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), key_size}; }
  std::string_view value() const { return {key().end(), value_size}; }
  size_t size_bytes() const {
    return (sizeof(Record) + key_size + value_size + alignof(Record) - 1) & ~(alignof(Record) - 1);
  }

  uint64_t hash;
  uint64_t stamp;
  uint32_t space;
  uint16_t key_size;
  uint16_t value_size;
};

struct RecordTable::Bucket {
  std::array<uint8_t, kWays> tags;
  uint8_t turn;  // the way to give up next, when all are taken
  std::array<const Record*, kWays> records;
};

RecordTable::RecordTable(size_t slab_bytes_expected)
    : bucket_count_(slab_bytes_expected / kTypicalRecordBytes / kWays + 1) {}

RecordTable::Bucket& RecordTable::BucketOf(uint64_t hash) const {
  return buckets_.get()[(hash >> 32) * bucket_count_ >> 32];
}

const RecordTable::Record** RecordTable::SlotOf(const Key& key) const {
  if (!buckets_) return nullptr;
  Bucket& bucket = BucketOf(key.hash);
  for (size_t way = 0; way < kWays; ++way) {
    const Record*& record = bucket.records[way];
    if (bucket.tags[way] == TagOf(key.hash) && record != nullptr && record->space == key.space &&
        record->key() == key.bytes) {
      return &record;
    }
  }
  return nullptr;
}

std::optional<RecordTable::Entry> RecordTable::Find(const Key& key) const {
  const Record* const* slot = SlotOf(key);
  if (slot == nullptr) return std::nullopt;
  return Entry{(*slot)->stamp, (*slot)->value()};
}

bool RecordTable::Erase(const Key& key) {
  const Record** slot = SlotOf(key);
  if (slot != nullptr) *slot = nullptr;
  return slot != nullptr;
}

std::unique_ptr<RecordTable::Slab> RecordTable::Put(const Key& key, const Entry& entry) {
  Erase(key);
  if (key.bytes.size() + entry.value.size() > kMaxRecordBytes) return nullptr;
  if (!buckets_) buckets_.reset(static_cast<Bucket*>(std::calloc(bucket_count_, sizeof(Bucket))));
  if (!buckets_) return nullptr;

  const Record head = {key.hash, entry.stamp, key.space, static_cast<uint16_t>(key.bytes.size()),
                       static_cast<uint16_t>(entry.value.size())};
  std::unique_ptr<Slab> full;
  if (!filling_ || filling_->used_bytes + head.size_bytes() > filling_->bytes.size()) {
    full = std::exchange(filling_, std::make_unique_for_overwrite<Slab>());
  }
  char* const place = &filling_->bytes[filling_->used_bytes];
  filling_->used_bytes += head.size_bytes();
  std::ranges::copy(entry.value, std::ranges::copy(key.bytes, place + sizeof(Record)).out);

  Bucket& bucket = BucketOf(key.hash);
  size_t way = std::ranges::find(bucket.records, nullptr) - bucket.records.begin();
  if (way == kWays) way = bucket.turn++ % kWays;
  bucket.tags[way] = TagOf(key.hash);
  bucket.records[way] = new (place) Record(head);
  return full;
}

void RecordTable::Release(const Slab& slab) {
  for (size_t at = 0; at < slab.used_bytes;) {
    const auto* record = reinterpret_cast<const Record*>(&slab.bytes[at]);
    std::ranges::replace(BucketOf(record->hash).records, record, nullptr);
    at += record->size_bytes();
  }
}

void RecordTable::FetchBucket(const Key& key) const {
  if (buckets_) __builtin_prefetch(&BucketOf(key.hash));
}

void RecordTable::FetchRecord(const Key& key) const {
  if (!buckets_) return;
  const Bucket& bucket = BucketOf(key.hash);
  for (size_t way = 0; way < kWays; ++way) {
    if (bucket.tags[way] != TagOf(key.hash)) continue;
    FetchAhead(bucket.records[way], 0, kTypicalRecordBytes + kCacheLineBytes);
  }
}

}  // namespace themis
