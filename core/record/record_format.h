// Every record of the document layer begins with the version of its format.
#pragma once

#include <cstdint>
#include <string_view>

#include "core/base/result.h"

namespace themis {

inline constexpr char kRecordFormat = 1;

// The bytes after the format byte. `what` is such as "a document".
inline Result<std::string_view> RecordBody(std::string_view record, std::string_view what) {
  if (record.empty()) return Error(Code::kCorruption, "the record of {} is empty", what);
  if (record.front() != kRecordFormat) {
    return Error(Code::kUnsupportedFormat,
                 "{} is stored in format {}, and this release reads only format {}; use the newer "
                 "release that wrote it",
                 what, static_cast<uint8_t>(record.front()), static_cast<int>(kRecordFormat));
  }
  return record.substr(1);
}

}  // namespace themis
