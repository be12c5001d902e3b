// Keys and values packed into slabs, with a hash table that may forget some. A look-up touches one
// line of the table and then the record, and both can be fetched ahead.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <optional>
#include <string_view>

namespace themis {

// For one thread at a time.
class RecordTable {
 public:
  // A larger record would nearly fill a block by itself, and only be held twice.
  static constexpr size_t kMaxRecordBytes = 4096;

  // The table uses the upper 48 bits of the hash.
  struct Key {
    uint64_t hash = 0;
    uint32_t space = 0;
    std::string_view bytes;
  };
  struct Entry {
    uint64_t stamp = 0;
    std::string_view value;
  };
  struct Slab {
    size_t used_bytes = 0;
    std::array<char, (64 << 10) - sizeof(size_t)> bytes;
  };

  // It takes no memory until the first Put().
  explicit RecordTable(size_t slab_bytes_expected);

  // The value lasts until the next change.
  std::optional<Entry> Find(const Key& key) const;
  // False if it was absent.
  bool Erase(const Key& key);
  // Gives the slab that was in use if the record did not fit it. The caller keeps that alive until
  // it has passed it to Release(), or the table is gone.
  std::unique_ptr<Slab> Put(const Key& key, const Entry& entry);
  void Release(const Slab& slab);

  // Hints that Find() will follow. The second is of use a while after the first.
  void FetchBucket(const Key& key) const;
  void FetchRecord(const Key& key) const;

 private:
  struct Record;
  struct Bucket;

  Bucket& BucketOf(uint64_t hash) const;
  // Null if the key is absent.
  const Record** SlotOf(const Key& key) const;

  const size_t bucket_count_;
  // From calloc(), so that pages cost nothing until they are used.
  std::unique_ptr<Bucket, decltype(&std::free)> buckets_{nullptr, &std::free};
  std::unique_ptr<Slab> filling_;
};

}  // namespace themis
