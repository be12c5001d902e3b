// What every stored record of a time series has in common: its first byte is a format version.
#pragma once

#include <string>
#include <string_view>

#include "core/base/coding.h"
#include "core/base/result.h"

namespace themis {

inline constexpr char kSeriesFormat = 1;

inline std::string BeginSeriesRecord() { return {kSeriesFormat}; }

inline Error MalformedSeriesRecord(std::string_view what) {
  return {Code::kCorruption, "a stored {} of a time series is malformed; restore a backup", what};
}

// A reader for what follows the version. `what` is such as "chunk".
inline Result<ByteReader> OpenSeriesRecord(std::string_view bytes, std::string_view what) {
  if (bytes.empty() || bytes.front() == 0) return MalformedSeriesRecord(what);
  if (bytes.front() == kSeriesFormat) return ByteReader(bytes.substr(1));
  return Error(Code::kUnsupportedFormat,
               "a {} of a time series has format {}, from a newer release; run that release", what,
               static_cast<uint8_t>(bytes.front()));
}

}  // namespace themis
