#include "core/store/record_cache.h"

#include <algorithm>
#include <mutex>
#include <utility>

#include "core/base/coding.h"

namespace themis {
namespace {

using Sequence = rocksdb::SequenceNumber;

uint8_t FirstByte(std::string_view key) { return key.empty() ? 0 : key.front(); }

RecordTable::Key KeyOf(const RecordCache::Place& place) {
  constexpr uint64_t kSpread = 0x9e3779b97f4a7c15;
  return {std::hash<std::string_view>()(place.key) + place.column_family * kSpread,
          place.column_family, place.key};
}

}  // namespace

struct RecordCache::Shard {
  explicit Shard(size_t slab_bytes_expected) : table(slab_bytes_expected) {}

  // The latest write of any of the keys that share this one's stripe.
  Sequence& WrittenAt(const RecordTable::Key& key) { return stripes[key.hash >> 8 & 63]; }

  std::mutex mutex;
  RecordTable table;
  std::array<Sequence, 64> stripes{};
};

// An entry of the block cache. Nothing looks it up, so it leaves after about as long as an unused
// block does, and those of its records that are still wanted are offered again.
struct RecordCache::ChargedSlab {
  static void Evict(const rocksdb::Slice& /*name*/, void* entry) {
    const std::unique_ptr<ChargedSlab> self(static_cast<ChargedSlab*>(entry));
    const std::shared_ptr<Shard> shard = self->shard.lock();
    if (!shard) return;
    const std::lock_guard lock(shard->mutex);
    shard->table.Release(*self->slab);
  }

  std::weak_ptr<Shard> shard;
  std::unique_ptr<RecordTable::Slab> slab;
};

RecordCache::RecordCache(std::shared_ptr<rocksdb::Cache> cache,
                         std::shared_ptr<rocksdb::Statistics> counts)
    : cache_(std::move(cache)), counts_(std::move(counts)) {
  for (auto& shard : shards_)
    shard = std::make_shared<Shard>(cache_->GetCapacity() / shards_.size());
}

bool RecordCache::Holds(const RecordTable::Key& key, Sequence read_at, std::string& value) const {
  Shard& shard = *shards_[key.hash % shards_.size()];
  std::unique_lock lock(shard.mutex);
  shard.table.FetchRecord(key);  // so that its key and value are not waited for in turn
  const std::optional<RecordTable::Entry> entry = shard.table.Find(key);
  const bool holds =
      entry && entry->stamp <= read_at && entry->stamp >= cleared_at_[FirstByte(key.bytes)];
  if (holds) value.assign(entry->value);
  lock.unlock();
  counts_->recordTick(holds ? rocksdb::ROW_CACHE_HIT : rocksdb::ROW_CACHE_MISS, 1);
  return holds;
}

bool RecordCache::Find(const Place& place, Sequence read_at, std::string& value) const {
  return Holds(KeyOf(place), read_at, value);
}

std::vector<std::optional<std::string>> RecordCache::FindMany(uint32_t column_family,
                                                              std::span<const std::string> keys,
                                                              Sequence read_at) const {
  std::vector<RecordTable::Key> hashed;
  hashed.reserve(keys.size());
  for (const std::string& key : keys) hashed.push_back(KeyOf({column_family, key}));
  for (const auto fetch : {&RecordTable::FetchBucket, &RecordTable::FetchRecord}) {
    for (const RecordTable::Key& key : hashed) {
      Shard& shard = *shards_[key.hash % shards_.size()];
      const std::lock_guard lock(shard.mutex);
      (shard.table.*fetch)(key);
    }
  }
  std::vector<std::optional<std::string>> values(keys.size());
  for (size_t i = 0; i < keys.size(); ++i) {
    if (!Holds(hashed[i], read_at, values[i].emplace())) values[i].reset();
  }
  return values;
}

void RecordCache::Offer(const Place& place, Sequence read_at, std::string_view value) {
  if (std::atomic<bool>& offered = offered_[FirstByte(place.key)]; !offered) offered = true;
  const RecordTable::Key key = KeyOf(place);
  const std::shared_ptr<Shard>& shard = shards_[key.hash % shards_.size()];
  std::unique_lock lock(shard->mutex);
  const Sequence since = std::max(shard->WrittenAt(key), cleared_at_[FirstByte(place.key)].load());
  if (since > read_at) return;
  std::unique_ptr<RecordTable::Slab> full = shard->table.Put(key, {since, value});
  lock.unlock();  // the insertion may evict another slab
  if (!full) return;
  std::string name;  // of 8 bytes, and RocksDB's own have 16
  PutFixed(name, cache_->NewId());
  cache_
      ->Insert(name, new ChargedSlab{shard, std::move(full)}, sizeof(RecordTable::Slab),
               ChargedSlab::Evict)
      .PermitUncheckedError();
}

bool RecordCache::Forget(const Place& place, Sequence written_at) {
  if (const uint8_t byte = FirstByte(place.key); !offered_[byte]) {
    if (cleared_at_[byte] != written_at) cleared_at_[byte] = written_at;
    return false;
  }
  const RecordTable::Key key = KeyOf(place);
  Shard& shard = *shards_[key.hash % shards_.size()];
  const std::lock_guard lock(shard.mutex);
  shard.WrittenAt(key) = written_at;
  return shard.table.Erase(key);
}

void RecordCache::ForgetRange(std::string_view begin, std::string_view end, Sequence written_at) {
  for (size_t byte = FirstByte(begin); byte <= FirstByte(end); ++byte) {
    cleared_at_[byte] = written_at;
  }
}

}  // namespace themis
