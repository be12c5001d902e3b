#include "core/store/record_cache.h"

#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace themis {
namespace {

using Sequence = rocksdb::SequenceNumber;

// A larger value fills a block by itself, and would only be held twice.
constexpr size_t kMaxValueBytes = 4096;

// The value's bytes follow it.
struct CachedRecord {
  Sequence since;
  size_t size_bytes;
};

void FreeRecord(const rocksdb::Slice& /*name*/, void* record) { ::operator delete(record); }

uint8_t FirstByte(std::string_view key) { return key.empty() ? 0 : key.front(); }

}  // namespace

// An entry's key in the block cache. RocksDB's own have 16 bytes, and these have more.
class RecordCache::Name {
 public:
  Name(uint64_t cache_id, const Place& place) {
    const std::array<uint64_t, 2> head = {cache_id, place.column_family};
    bytes_.resize(sizeof head);
    std::memcpy(bytes_.data(), head.data(), sizeof head);
    bytes_.append(place.key);
    bytes_.push_back('\0');
  }

  rocksdb::Slice slice() const { return {bytes_.data(), bytes_.size()}; }
  size_t hash() const { return std::hash<std::string_view>()(slice().ToStringView()); }

 private:
  fmt::basic_memory_buffer<char, 128> bytes_;
};

RecordCache::RecordCache(std::shared_ptr<rocksdb::Cache> cache,
                         std::shared_ptr<rocksdb::Statistics> counts)
    : cache_(std::move(cache)), counts_(std::move(counts)), id_(cache_->NewId()) {}

bool RecordCache::Find(const Place& place, Sequence read_at, std::string& value) const {
  bool holds = false;
  if (rocksdb::Cache::Handle* handle = cache_->Lookup(Name(id_, place).slice())) {
    const auto* record = static_cast<const CachedRecord*>(cache_->Value(handle));
    holds = record->since <= read_at && record->since >= cleared_at_[FirstByte(place.key)];
    if (holds) value.assign(reinterpret_cast<const char*>(record + 1), record->size_bytes);
    cache_->Release(handle);
  }
  counts_->recordTick(holds ? rocksdb::ROW_CACHE_HIT : rocksdb::ROW_CACHE_MISS, 1);
  return holds;
}

void RecordCache::Offer(const Place& place, Sequence read_at, std::string_view value) {
  if (value.size() > kMaxValueBytes) return;
  const Name name(id_, place);
  Stripe& stripe = stripes_[name.hash() % stripes_.size()];
  const std::lock_guard lock(stripe.mutex);
  const Sequence since = std::max(stripe.written_at, cleared_at_[FirstByte(place.key)].load());
  if (since > read_at) return;
  const size_t size_bytes = sizeof(CachedRecord) + value.size();
  auto* record = new (::operator new(size_bytes)) CachedRecord{since, value.size()};
  std::memcpy(record + 1, value.data(), value.size());
  cache_->Insert(name.slice(), record, malloc_usable_size(record), FreeRecord)
      .PermitUncheckedError();
}

void RecordCache::Forget(const Place& place, Sequence written_at) {
  const Name name(id_, place);
  Stripe& stripe = stripes_[name.hash() % stripes_.size()];
  const std::lock_guard lock(stripe.mutex);
  stripe.written_at = written_at;
  cache_->Erase(name.slice());
}

void RecordCache::ForgetRange(std::string_view begin, std::string_view end, Sequence written_at) {
  for (size_t byte = FirstByte(begin); byte <= FirstByte(end); ++byte) {
    cleared_at_[byte] = written_at;
  }
}

}  // namespace themis
