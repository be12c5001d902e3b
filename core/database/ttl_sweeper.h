#pragma once

#include <cstdint>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/database/context.h"

namespace themis {

// Removes expired documents and fields, which reads already leave out. It finds them in a snapshot
// and looks at each again in a small commit, so one that was refreshed meanwhile stays.
// Thread-safe.
class TtlSweeper {
 public:
  struct Report {
    uint64_t deleted = 0;
    std::vector<std::string> damaged;  // collections that could not be swept
  };

  explicit TtlSweeper(DatabaseContext& context) : context_(context) {}

  // One collection's failure does not stop the others. An error has the fact "deleted".
  Result<Report> SweepAll(const std::stop_token& stop = {});
  // Adds to `deleted` as it goes.
  Status Sweep(std::string_view collection, uint64_t& deleted, const std::stop_token& stop = {});

 private:
  DatabaseContext& context_;
};

}  // namespace themis
