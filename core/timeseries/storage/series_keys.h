// The keys of one metric in the family that holds all time series (docs/timeseries.md).
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/version.h"
#include "core/store/family.h"

namespace themis {

// Within its metric. Never reused.
using SeriesId = uint64_t;

class SeriesKeys {
 public:
  explicit SeriesKeys(uint32_t metric) : metric_(metric) {}

  // Of the whole family: how many bytes were deleted since it was last compacted.
  static std::string Garbage();

  std::string State() const;

  std::string IdOfName(std::string_view name) const;
  std::string NameOfId(SeriesId series) const;
  KeyRange AllNames() const;

  std::string Tag(std::string_view name, std::string_view value, SeriesId series) const;
  KeyRange WithTag(std::string_view name, std::string_view value) const;

  // A chunk's key has the last time of its bucket, so a seek to any time finds the first chunk
  // that may hold it or a later one.
  std::string Chunk(SeriesId series, int64_t time_ms) const;
  // Scan each series by itself. An iterator over more would, at each seek, step through all the
  // deleted chunks that follow, and all that are newer than its snapshot.
  KeyRange ChunksOf(SeriesId series) const;
  KeyRange AllChunks() const;

  std::string Arrival(Version version) const;
  KeyRange ArrivalsAfter(Version version) const;

  std::vector<KeyRange> Everything() const;

  // The first number after the metric's: the series of a name or chunk, or an arrival's version.
  static uint64_t NumberIn(std::string_view key);

 private:
  std::string ChunkPrefix(SeriesId series) const;
  std::string TagPrefix(std::string_view name, std::string_view value) const;

  uint32_t metric_;
};

}  // namespace themis
