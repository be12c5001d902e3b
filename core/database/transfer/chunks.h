// Streams of bytes, pulled a chunk at a time.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/result.h"

namespace themis {

// Gives the next chunk, which lasts until the following call. It is empty only at the end.
using ChunkSource = std::function<Result<std::string_view>()>;

// The same stream as UTF-8. Whatever comes before a bad byte is given before the error.
Result<ChunkSource> Decoded(ChunkSource source, std::string_view encoding);

// Lets the start of a stream be examined before it is read.
class Lookahead {
 public:
  // Waits for the head. An error on the way is kept until reading gets there.
  explicit Lookahead(ChunkSource source);

  // The first 256 KiB or more.
  std::string_view head() const { return head_; }
  bool head_is_all() const { return ended_; }
  const std::optional<Error>& error() const { return error_; }
  void DropFromHead(size_t size) { head_.erase(0, size); }

  // The head, then the rest. The Lookahead must outlive it.
  ChunkSource Stream();

 private:
  ChunkSource source_;
  std::string head_;
  bool head_given_ = false;
  bool ended_ = false;
  std::optional<Error> error_;
};

// Counts lines that end in LF, CRLF or CR.
class LineCounter {
 public:
  // The line that the next character is on.
  int64_t line() const { return line_; }

  void Pass(char c) {
    if (c == '\r' || (c == '\n' && !after_return_)) ++line_;
    after_return_ = c == '\r';
  }

 private:
  int64_t line_ = 1;
  bool after_return_ = false;
};

inline bool IsLineBreak(char c) { return c == '\n' || c == '\r'; }

// The error with "line N: " before its message, and the fact "line".
Error AtLine(int64_t line, const Error& error);

}  // namespace themis
