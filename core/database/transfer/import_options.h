// The parameters of an import (docs/import-export.md). Whatever is absent is detected.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/base/write_concern.h"
#include "core/entity/value.h"

namespace themis {

enum class ImportFormat : uint8_t { kNdjson, kJson, kCsv, kTsv };
enum class OnConflict : uint8_t { kError, kSkip, kReplace };
enum class OnError : uint8_t { kStop, kSkip };
enum class CellType : uint8_t { kAuto, kString, kInteger, kNumber, kBoolean, kJson };
enum class DecimalMark : uint8_t { kPoint, kComma };

struct CsvOptions {
  bool operator==(const CsvOptions&) const = default;

  std::optional<char> delimiter;
  std::optional<char> quote = '"';
  // Earlier lines are passed over. With `columns`, so is the header.
  std::optional<int64_t> header_line;
  std::vector<std::string> columns;
  CellType default_type = CellType::kAuto;
  std::map<std::string, CellType> types;
  std::optional<std::string> null_text;
  std::optional<DecimalMark> decimal;
};

struct ImportOptions {
  std::optional<ImportFormat> format;
  std::string encoding;
  std::string id_field;
  OnConflict on_conflict = OnConflict::kError;
  OnError on_error = OnError::kStop;
  CsvOptions csv;

  // These are not parsed from kImportParameters.
  std::optional<WriteConcern> concern;
  bool may_weaken = true;  // as in a WriteRequest
  // The encoding of a table that turns out not to be UTF-8. Clients state one by habit, so it
  // counts for less than `encoding`.
  std::string charset;
  ValueLimits limits;
  std::stop_token stop;
  std::string spool_directory;  // empty for the system's temporary directory
};

struct ImportParameter {
  std::string_view name;
  std::string_view help;
};

inline constexpr std::array<ImportParameter, 12> kImportParameters = {{
    {"format", "ndjson, json, csv or tsv"},
    {"encoding", "Such as UTF-8, UTF-16LE, windows-1252 or Shift_JIS"},
    {"id_field", "The field or column that gives each document its _id"},
    {"on_conflict", "When an id is taken: error (the default), skip or replace"},
    {"on_error", "At a bad record: stop (the default) or skip"},
    {"delimiter", "CSV: one character, or comma, semicolon, tab, pipe or space"},
    {"quote", "CSV: the quote character, or none"},
    {"header_line", "CSV: the line that has the column names"},
    {"columns", "CSV: the column names of a file with no header, as a,b,c"},
    {"types", "CSV: such as zip:string,age:integer, or string for all columns"},
    {"null", "CSV: the text that means no value"},
    {"decimal", "CSV: the decimal mark, point or comma"},
}};

// Asks `find` for each of those. Fails with kInvalidRequest that names the parameter.
Result<ImportOptions> ParseImportOptions(
    const std::function<std::optional<std::string_view>(std::string_view name)>& find);

// Without the spaces, tabs, no-break spaces and stray byte-order marks around a name.
std::string_view TrimName(std::string_view name);

}  // namespace themis
