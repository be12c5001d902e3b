// A family is an ordered key space with table files of its own: one RocksDB column family.
#pragma once

#include <cstdint>
#include <string>

namespace themis {

// Stable for the life of a store, and never reused.
using FamilyId = uint32_t;

// Always exists and holds definitions. Keys that begin with a zero byte belong to the store.
inline constexpr FamilyId kSystemFamily = 0;

// What a family holds, which decides the blob type of its tables.
enum class FamilyRole : uint8_t { kDocuments, kText, kGraph, kVector, kHistory, kSeries, kSystem };

enum class CompactionStyle : uint8_t { kLevel, kUniversal, kFifo };

struct Compaction {
  CompactionStyle style = CompactionStyle::kLevel;
  // kFifo drops the oldest tables, with every key in them, once the family is larger than this.
  uint64_t fifo_max_bytes = uint64_t{1} << 30;

  bool operator==(const Compaction&) const = default;
};

struct FamilySpec {
  std::string collection;
  FamilyRole role = FamilyRole::kDocuments;
  Compaction compaction;
  // The name of a document or field policy among the collection's rules, or empty.
  std::string policy;
};

struct FamilyInfo {
  FamilyId id = kSystemFamily;
  FamilySpec spec;
};

// The keys from `begin` up to but not including `end`. An empty `end` has no bound.
struct KeyRange {
  std::string begin;
  std::string end;
  // A promise that no DeleteRange() has covered any of them, which makes a scan cheaper and lets it
  // be ReadMode::kCacheOnly. It holds for documents, and for the entries of an index that exists.
  bool never_cleared = false;

  static KeyRange WithPrefix(std::string prefix);
};

}  // namespace themis
