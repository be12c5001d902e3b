// The gzip content coding, in pieces.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "core/base/result.h"

struct z_stream_s;

namespace themis {

// Whether the value of an Accept-Encoding header allows gzip.
bool AcceptsGzip(std::string_view accept_encoding);

class Deflater {
 public:
  Deflater();
  ~Deflater();

  // Appends to `out`. It may hold bytes back until the `last` call.
  void Deflate(std::string_view bytes, bool last, std::string& out);

 private:
  std::unique_ptr<z_stream_s> stream_;
};

// Takes several gzip files in a row, as gunzip does.
class Inflater {
 public:
  Inflater();
  ~Inflater();

  // Takes bytes off the front of `input` and gives how many it put in `out`: 0 only when it needs
  // more input. Fails with kInvalidRequest.
  Result<size_t> Inflate(std::string_view& input, std::span<char> out);
  // Fails unless the input so far was whole.
  Status Finish() const;

 private:
  std::unique_ptr<z_stream_s> stream_;
  bool whole_ = true;
};

}  // namespace themis
