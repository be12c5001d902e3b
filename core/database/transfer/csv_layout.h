// Finds the delimiter and the header of a table from its first rows.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/database/transfer/csv_rows.h"
#include "core/database/transfer/records.h"

namespace themis {

struct CsvLayout {
  CsvSyntax syntax;
  int64_t header_line = 0;           // data rows begin on later lines
  std::vector<std::string> columns;  // distinct, but for those with no name
  // False in a file that quotes every cell, where quotes say nothing about types.
  bool quotes_mark_text = false;
  // The spaces around cells are there for looks, as in "a, b", and are not part of their text.
  bool padded = false;
};

// `open` gives the text from its start each time. Fails where the file allows two readings.
Result<CsvLayout> DetectCsvLayout(const std::function<Result<ChunkSource>()>& open,
                                  const ImportOptions& options, RecordSink& sink);

}  // namespace themis
