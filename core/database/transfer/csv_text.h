// What the text of one cell means. Import and export share this, so an export reads back the same.
#pragma once

#include <optional>
#include <string_view>

#include "core/database/transfer/import_options.h"
#include "core/entity/value.h"

namespace themis {

struct CsvNumber {
  Value value;
  bool has_fraction = false;
  bool grouped = false;  // has the other mark between its thousands
  // False if the number would lose a leading zero, a plus or digits, or may be a code such as 12E3.
  bool faithful = true;
};

std::optional<CsvNumber> ReadCsvNumber(std::string_view text, DecimalMark mark);

// true or false, in any letter case.
std::optional<bool> ReadCsvBoolean(std::string_view text);

// Whether text needs an apostrophe before it, so that a spreadsheet does not run it. Text that is
// already like that needs another, so that the import can always take one away.
bool NeedsFormulaGuard(std::string_view text);
std::string_view WithoutFormulaGuard(std::string_view text);

}  // namespace themis
