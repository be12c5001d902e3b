#include "core/database/transfer/csv_layout.h"

#include <algorithm>
#include <functional>
#include <set>

#include "core/base/enum_names.h"
#include "core/database/transfer/csv_text.h"
#include "core/entity/json.h"

namespace themis {
namespace {

constexpr std::string_view kUsualDelimiters = ",;\t|";
constexpr size_t kMaxSampleRows = 200;
constexpr size_t kMaxSampleBytes = size_t{1} << 20;

// The first rows as one delimiter splits them.
struct Reading {
  CsvSyntax syntax;
  std::vector<CsvRow> rows;
  Status status;       // why there are no more rows
  size_t header = 0;   // the rows before it are a title
  size_t fitting = 0;  // rows that are as wide as the header, if it has several cells
};

Error Fault(int64_t line, std::string_view cause) {
  return AtLine(line, Error(Code::kInvalidRequest, "{}", cause));
}

// The delimiter in Excel's first line "sep=;".
std::optional<char> DeclaredDelimiter(std::string_view head) {
  if (head.starts_with('"')) head.remove_prefix(1);
  if (head.size() < 6 || !EqualsIgnoringCase(head.substr(0, 4), "sep=")) return std::nullopt;
  if (IsLineBreak(head[4]) || (!IsLineBreak(head[5]) && head[5] != '"' && head[5] != head[4])) {
    return std::nullopt;
  }
  return head[4];
}

bool IsNumber(std::string_view text) {
  return ReadCsvNumber(text, DecimalMark::kPoint) || ReadCsvNumber(text, DecimalMark::kComma);
}

bool IsDateOrAddress(std::string_view text) {
  const size_t at = text.find('@');
  if (at != std::string_view::npos) return at > 0 && text.find('.', at) != std::string_view::npos;
  return text.size() >= 8 && text.find_first_not_of("0123456789-/.:+ TZ") == std::string_view::npos;
}

// The first cell that makes a row look like data. Years do head columns.
const CsvCell* FindDataCell(const CsvRow& row) {
  for (const CsvCell& cell : row.cells) {
    if (cell.text == kIdField) return nullptr;
  }
  if (IsDateOrAddress(row.cells.front().text)) return &row.cells.front();
  for (const CsvCell& cell : row.cells) {
    const bool is_year = cell.text.size() == 4 && cell.text >= "1800" && cell.text < "2200";
    if (IsNumber(cell.text) && (!is_year || &cell == &row.cells.front())) return &cell;
  }
  return nullptr;
}

size_t CountFitting(const std::vector<CsvRow>& rows, size_t first, size_t width) {
  if (width < 2) return 0;
  return std::count_if(rows.begin() + static_cast<ptrdiff_t>(first), rows.end(),
                       [width](const CsvRow& row) {
                         return row.cells.size() >= width && row.FilledWidth() <= width;
                       });
}

// A title is rows with text in their first cell only, above a regular table of several columns.
size_t CountTitleRows(const std::vector<CsvRow>& rows) {
  size_t count = 0;
  while (count < rows.size() && rows[count].FilledWidth() == 1) {
    if (rows[count++].cells.front().text == kIdField) return 0;
  }
  const size_t rest = rows.size() - count;
  if (rest < 2 || FindDataCell(rows[count]) != nullptr) return 0;
  const size_t fitting = CountFitting(rows, count, rows[count].FilledWidth());
  return fitting >= 2 && fitting * 3 >= rest * 2 ? count : 0;
}

Reading Sample(const ChunkSource& text, const CsvSyntax& syntax, const CsvOptions& options) {
  Reading reading{.syntax = syntax};
  size_t bytes = 0;
  reading.status = ForEachCsvRow(text, syntax, [&](const CsvRow& row) -> Status {
    reading.rows.push_back(row);
    for (const CsvCell& cell : row.cells) bytes += sizeof(cell) + cell.text.size();
    if (reading.rows.size() < kMaxSampleRows && bytes < kMaxSampleBytes) return {};
    return Error(Code::kCancelled, "the sample is complete");
  });
  if (reading.rows.empty()) return reading;
  if (options.columns.empty() && !options.header_line)
    reading.header = CountTitleRows(reading.rows);
  const size_t width =
      options.columns.empty() ? reading.rows[reading.header].FilledWidth() : options.columns.size();
  reading.fitting = CountFitting(reading.rows, reading.header, width);
  return reading;
}

Result<Reading> BestReading(const std::function<Result<ChunkSource>()>& open,
                            const ImportOptions& options) {
  const CsvOptions& csv = options.csv;
  THEMIS_ASSIGN(const ChunkSource start, open());
  THEMIS_ASSIGN(const std::string_view head, start());
  const std::optional<char> declared = DeclaredDelimiter(head);
  std::string delimiters(kUsualDelimiters);
  // As an export begins.
  if (head.starts_with("_id,")) delimiters = ",";
  if (declared && declared != csv.quote) delimiters = *declared;
  if (csv.delimiter) delimiters = *csv.delimiter;

  std::vector<Reading> readings;
  for (const char delimiter : delimiters) {
    THEMIS_ASSIGN(const ChunkSource text, open());
    readings.push_back(Sample(text,
                              {.delimiter = delimiter,
                               .quote = csv.quote,
                               .first_line = csv.header_line.value_or(declared ? 2 : 1),
                               .max_row_bytes = options.limits.max_bytes},
                              csv));
  }
  std::stable_sort(readings.begin(), readings.end(),
                   [](const Reading& a, const Reading& b) { return a.fitting > b.fitting; });
  const Reading& best = readings.front();
  if (readings.size() > 1 && best.fitting > 0 && best.fitting == readings[1].fitting) {
    return Fault(best.rows[best.header].line,
                 fmt::format("both {} and {} could separate the cells; choose with delimiter=",
                             Excerpt(std::string(1, best.syntax.delimiter)),
                             Excerpt(std::string(1, readings[1].syntax.delimiter))));
  }
  return std::move(readings.front());
}

std::vector<std::string> Names(const CsvRow& header) {
  std::vector<std::string> names;
  names.reserve(header.cells.size());
  for (const CsvCell& cell : header.cells) {
    const std::string_view name = WithoutFormulaGuard(cell.text);
    // An export quotes a name to keep its spaces.
    const CsvCell& first = header.cells.front();
    names.emplace_back(cell.quoted && !first.quoted && first.text == kIdField ? name
                                                                              : TrimName(name));
  }
  return names;
}

Status CheckHeader(const CsvRow& header, const CsvOptions& options) {
  for (const CsvCell& cell : header.cells) {
    if (cell.text.find('\0') != std::string::npos && header.cells.front().text != kIdField) {
      return Fault(
          header.line,
          "the header has zero bytes, so the file is not text, or needs encoding=UTF-16LE");
    }
  }
  const CsvCell* data = FindDataCell(header);
  if (data == nullptr || options.header_line) return {};
  return Fault(header.line,
               fmt::format("the row has {}, so it looks like data and not like a "
                           "header; name the columns with columns=a,b,c, or pass header_line={} "
                           "if it is the header",
                           Excerpt(data->text), header.line));
}

size_t CountFilled(const CsvRow& row) {
  return std::count_if(row.cells.begin(), row.cells.end(),
                       [](const CsvCell& cell) { return !cell.text.empty(); });
}

// A spreadsheet pads a title to the table's width, so it shows by a fuller row of names below it.
Status CheckIsNoTitle(const Reading& reading) {
  const CsvRow& header = reading.rows[reading.header];
  const size_t filled = CountFilled(header);
  const bool has_index_column =
      header.cells.front().text.empty() && filled + 1 == header.cells.size();
  if (has_index_column || header.cells.front().text == kIdField) return {};
  const CsvRow& fullest = *std::max_element(
      reading.rows.begin(), reading.rows.end(),
      [](const CsvRow& a, const CsvRow& b) { return CountFilled(a) < CountFilled(b); });
  if (CountFilled(fullest) <= filled || fullest.FilledWidth() > header.cells.size() ||
      FindDataCell(fullest) != nullptr) {
    return {};
  }
  return Fault(header.line,
               fmt::format("the row has empty cells and may be a title; pass header_line={} if "
                           "that is the header, or header_line={} if this is",
                           fullest.line, header.line));
}

Status CheckDistinct(const CsvLayout& layout, const CsvOptions& options) {
  std::set<std::string_view> seen;
  for (const std::string& name : layout.columns) {
    if (name.empty() || seen.insert(name).second) continue;
    if (!options.columns.empty()) {
      return Error(Code::kInvalidRequest, "columns has the name {} twice", Excerpt(name));
    }
    return Fault(layout.header_line,
                 fmt::format("two columns are named {}; rename one, or give all the names with "
                             "columns=a,b,c and header_line={}",
                             Excerpt(name), layout.header_line));
  }
  return {};
}

bool QuotesMarkText(const Reading& reading, const CsvLayout& layout, const CsvOptions& options) {
  for (const CsvRow& row : reading.rows) {
    for (const CsvCell& cell : row.cells) {
      if (cell.quoted || cell.text.empty() || cell.text == options.null_text) continue;
      if (row.line > layout.header_line || cell.text == kIdField) return true;
    }
  }
  return false;
}

bool IsPadded(const Reading& reading, const CsvLayout& layout) {
  size_t padded_rows = 0;
  for (const CsvRow& row : reading.rows) {
    if (std::none_of(row.cells.begin(), row.cells.end(), std::mem_fn(&CsvCell::is_padded)))
      continue;
    if (row.line == layout.header_line) return true;
    ++padded_rows;
  }
  return padded_rows > 1 && padded_rows * 2 > reading.rows.size();
}

}  // namespace

Result<CsvLayout> DetectCsvLayout(const std::function<Result<ChunkSource>()>& open,
                                  const ImportOptions& options, RecordSink& sink) {
  const CsvOptions& csv = options.csv;
  THEMIS_ASSIGN(const Reading reading, BestReading(open, options));
  if (reading.rows.empty()) {
    THEMIS_TRY(reading.status);
    return Fault(reading.syntax.first_line, "the file has no row with any text from here on");
  }
  const CsvRow& header = reading.rows[reading.header];
  CsvLayout layout{.syntax = reading.syntax, .header_line = header.line, .columns = csv.columns};
  if (csv.columns.empty()) {
    THEMIS_TRY(CheckHeader(header, csv));
    if (!csv.header_line) THEMIS_TRY(CheckIsNoTitle(reading));
    layout.columns = Names(header);
    if (!csv.header_line && header.FilledWidth() == 1 && reading.rows.size() > 2 &&
        reading.rows[1].line > header.line + 1) {
      sink.Warn(
          fmt::format("line {} was taken for the header; if it is a title, pass header_line={}",
                      header.line, reading.rows[1].line));
    }
  } else if (!csv.header_line && Names(header) != csv.columns) {
    layout.header_line = 0;
  }
  THEMIS_TRY(CheckDistinct(layout, csv));
  if (reading.header > 0) {
    sink.Warn(fmt::format(
        "line {}: {} was taken for a title, and line {} for the header; "
        "header_line= chooses another",
        reading.rows.front().line, Excerpt(reading.rows.front().cells.front().text), header.line));
  }
  layout.quotes_mark_text = QuotesMarkText(reading, layout, csv);
  layout.padded = IsPadded(reading, layout);
  return layout;
}

}  // namespace themis
