#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/database/transfer/chunks.h"
#include "core/database/transfer/import_options.h"

namespace themis {

class Database;

struct ImportReport {
  struct BadRecord {
    int64_t line = 0;
    std::string detail;
  };

  int64_t imported = 0;
  int64_t skipped = 0;            // for a taken id or for an error
  std::vector<BadRecord> errors;  // the first hundred, in the file's order
  std::vector<std::string> warnings;
  Version version = 0;  // of the last commit; zero if there was none
};

// Writes a file's records in order, in many commits. An error that stops it has the fact
// "imported", and "line" if it belongs to one: no record from that line on was written, unless the
// error is kOutcomeUnknown.
Result<ImportReport> Import(Database& database, std::string_view collection, ChunkSource file,
                            ImportOptions options);

}  // namespace themis
