// RocksDB 7.8 loses the error when a scan moves on to a level's next table and cannot read it: the
// scan just goes on without that level. So table files report their failures here as well.
#pragma once

#include "core/base/result.h"

namespace themis {

// Catches the first table read that fails on this thread while it exists.
class ReadWatch {
 public:
  explicit ReadWatch(Status& outcome) : outer_(current_) { current_ = &outcome; }
  ~ReadWatch() { current_ = outer_; }
  ReadWatch(const ReadWatch&) = delete;
  ReadWatch& operator=(const ReadWatch&) = delete;

  static void Report(const Error& error) {
    if (current_ != nullptr && *current_) *current_ = error;
  }

 private:
  // RocksDB gives a file no way to tell which scan it is reading for.
  static inline thread_local Status* current_ = nullptr;

  Status* const outer_;
};

}  // namespace themis
