#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "core/database/transfer/chunks.h"

namespace themis {

// Looks at every byte of a file to tell UTF-8 from Windows-1252, and both from anything else.
class EncodingCensus {
 public:
  // An empty chunk ends the file.
  void Add(std::string_view chunk);

  int64_t line() const { return lines_.line(); }
  bool is_utf8() const { return stray_bytes_ == 0; }
  // The first line that is not UTF-8.
  int64_t first_stray_line() const { return first_stray_line_; }
  // Western text has its accented letters singly among ASCII ones. Other scripts have long runs of
  // high bytes, and damaged UTF-8 has many whole characters.
  bool looks_like_windows_1252() const;

 private:
  void CountByte(uint8_t byte);

  LineCounter lines_;
  std::string pending_;  // may end inside a character
  int64_t first_stray_line_ = 0;
  size_t stray_bytes_ = 0;
  size_t utf8_characters_ = 0;  // beyond ASCII
  size_t high_bytes_ = 0;
  size_t high_bytes_in_runs_ = 0;
  size_t run_ = 0;
  bool has_unassigned_byte_ = false;
};

}  // namespace themis
