// Splits UTF-8 text into rows and cells, with libcsv.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/database/transfer/chunks.h"

namespace themis {

// As many as a spreadsheet has.
inline constexpr size_t kMaxCsvColumns = 16'384;

struct CsvCell {
  bool is_padded() const { return spaces_before + spaces_after > 0; }
  std::string PaddedText() const {
    return std::string(spaces_before, ' ').append(text).append(spaces_after, ' ');
  }

  std::string text;  // without the spaces around it, unless they are inside quotes
  bool quoted = false;
  // Around an unquoted cell.
  size_t spaces_before = 0;
  size_t spaces_after = 0;
};

struct CsvRow {
  // The number of cells up to the last one that has text.
  size_t FilledWidth() const;

  int64_t line = 0;  // where it begins
  std::vector<CsvCell> cells;
};

struct CsvSyntax {
  char delimiter = ',';
  std::optional<char> quote = '"';
  int64_t first_line = 1;  // earlier lines are not parsed at all
  size_t max_row_bytes = 0;
};

// Visits each row that has any text. A quote may stand inside an unquoted cell, as in 5" disk, but
// a quoted cell that does not close properly is an error: what follows it cannot be trusted.
Status ForEachCsvRow(const ChunkSource& text, const CsvSyntax& syntax,
                     const std::function<Status(const CsvRow&)>& visit);

}  // namespace themis
