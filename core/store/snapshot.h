// Reading the store. Errors are kDataLost (the bytes are on no target in sight) or kUnavailable;
// a read never gives a wrong or partial answer in their place.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/store/family.h"

namespace themis {

enum class ReadMode : uint8_t {
  kNormal,
  // Never waits for a disk: fails with kWouldBlock instead. So does any iterator whose range is not
  // `never_cleared`, and one that has to step over very many deleted keys.
  kCacheOnly,
  // As kCacheOnly, but all iterators run. They may skip keys or show overwritten ones, so confirm
  // what they find with Get().
  kCacheHint,
  kBulk,  // a long scan, which should not push other blocks out of the cache
};

// Walks a range of one family, from one thread at a time. It starts unpositioned. When Valid()
// turns false, status() tells the end of the range from a failure, and must be checked.
class Iterator {
 public:
  virtual ~Iterator() = default;

  virtual void SeekToFirst() = 0;
  virtual void SeekToLast() = 0;
  virtual void Seek(std::string_view key) = 0;         // the first key at or after it
  virtual void SeekForPrev(std::string_view key) = 0;  // the last key at or before it
  virtual void Next() = 0;
  virtual void Prev() = 0;

  virtual bool Valid() const = 0;
  virtual Status status() const = 0;
  // Both last until the iterator moves.
  virtual std::string_view key() const = 0;
  virtual std::string_view value() const = 0;
};

// Every family as it was at one version. It holds only acknowledged commits, and keeps reading a
// family that is dropped later. A family created later reads as empty. Thread-safe. Release it,
// and its iterators, before the Store.
class Snapshot {
 public:
  virtual ~Snapshot() = default;

  virtual Version version() const = 0;

  // False if the key is absent. `value` is overwritten, so one buffer can serve many reads.
  virtual Result<bool> Get(FamilyId family, std::string_view key, std::string& value,
                           ReadMode mode = ReadMode::kNormal) const = 0;

  // One entry for each key, in their order. Cheaper than a Get for each.
  virtual Result<std::vector<std::optional<std::string>>> GetMany(
      FamilyId family, std::span<const std::string> keys,
      ReadMode mode = ReadMode::kNormal) const = 0;

  // The iterator keeps the snapshot alive.
  virtual std::unique_ptr<Iterator> NewIterator(FamilyId family, KeyRange range,
                                                ReadMode mode = ReadMode::kNormal) const = 0;

  // An estimate of the bytes that a range takes in tables and in memory.
  virtual uint64_t ApproximateSize(FamilyId family, const KeyRange& range) const = 0;
};

using SnapshotPtr = std::shared_ptr<const Snapshot>;

}  // namespace themis
