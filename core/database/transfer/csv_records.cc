// A table is spooled, read once to type its columns, and read again to make documents.
#include <algorithm>
#include <set>
#include <utility>

#include "core/base/enum_names.h"
#include "core/database/transfer/csv_column.h"
#include "core/database/transfer/csv_layout.h"
#include "core/database/transfer/csv_text.h"
#include "core/database/transfer/encoding_census.h"
#include "core/database/transfer/records.h"
#include "core/database/transfer/spool.h"
#include "core/entity/json.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

constexpr std::string_view kWindows1252 = "windows-1252";

class CsvTable {
 public:
  CsvTable(CsvLayout layout, const ImportOptions& options, RecordSink& sink)
      : layout_(std::move(layout)), options_(options), sink_(sink) {}

  // A ragged row stops the import here, before anything is written, unless it may be skipped.
  Status DecideTypes(const ChunkSource& text) {
    THEMIS_TRY(MakeColumns());
    size_t rows = 0;
    int64_t total_line = 0;
    THEMIS_TRY(ForEachCsvRow(text, layout_.syntax, [&](const CsvRow& row) -> Status {
      if (row.line <= layout_.header_line) return {};
      ++rows;
      total_line = EqualsIgnoringCase(row.cells.front().text, "total") ? row.line : 0;
      return Observe(row);
    }));
    if (rows == 0) sink_.Warn("the file has a header and no rows");
    if (total_line != 0) {
      sink_.Warn(
          fmt::format("line {} looks like a total, and was read like any other row", total_line));
    }

    NameUnnamedColumns();
    CsvColumn::Context context{layout_.syntax.delimiter, options_.csv.decimal};
    for (const CsvColumn& column : columns_) {
      const std::optional<DecimalMark> mark = column.EvidentMark();
      // Between commas, such cells stay text and so are no evidence.
      if (mark && (mark == DecimalMark::kPoint || context.delimiter != ',')) {
        context.used[static_cast<size_t>(*mark)] = true;
      }
    }
    for (CsvColumn& column : columns_) THEMIS_TRY(column.Decide(context, sink_));
    return {};
  }

  Status Emit(const ChunkSource& text) {
    return ForEachCsvRow(text, layout_.syntax, [this](const CsvRow& row) {
      if (row.line <= layout_.header_line || RepeatsHeader(row)) return Status();
      return sink_.Add(row.line, ToDocument(row));
    });
  }

 private:
  Result<size_t> FindColumn(std::string_view parameter, std::string_view name) const {
    const std::vector<std::string>& names = layout_.columns;
    const auto found = std::find(names.begin(), names.end(), name);
    if (found != names.end()) return found - names.begin();
    std::string known;
    for (size_t i = 0; i < std::min<size_t>(names.size(), 20); ++i)
      known += " " + Excerpt(names[i]);
    return Error(Code::kInvalidRequest, "{} names the column {}, but the columns are{}", parameter,
                 Excerpt(name), known);
  }

  Status MakeColumns() {
    const CsvOptions& csv = options_.csv;
    for (const auto& [name, type] : csv.types) THEMIS_TRY(FindColumn("types", name));
    for (const std::string& name : layout_.columns) {
      if (name == kIdField) id_column_ = columns_.size();
      if (name == "_version" || name == "_created" || name == "_deleted") {
        sink_.Warn(fmt::format(
            "the column {} was left out, because the server sets that field; rename it to keep it",
            name));
      }
      const auto declared = csv.types.find(name);
      CellType type = declared == csv.types.end() ? csv.default_type : declared->second;
      if (name == kRedundancyField) type = CellType::kJson;
      columns_.emplace_back(name, IsReservedField(name) ? CellType::kString : type);
      if (!name.empty()) named_width_ = columns_.size();
    }
    if (options_.id_field.empty() || options_.id_field == kIdField) {
      if (!options_.id_field.empty()) THEMIS_TRY(FindColumn("id_field", kIdField));
      return {};
    }
    if (id_column_) WarnOfReplacedIds(options_, sink_);
    THEMIS_ASSIGN(id_column_, FindColumn("id_field", options_.id_field));
    return {};
  }

  void NameUnnamedColumns() {
    const std::set<std::string_view> taken(layout_.columns.begin(), layout_.columns.end());
    for (size_t i = 0; i < columns_.size(); ++i) {
      if (!columns_[i].name().empty() || columns_[i].empty()) continue;
      std::string name = fmt::format("column_{}", i + 1);
      while (taken.contains(name)) name += '_';
      sink_.Warn(fmt::format("column {} has no name, so its field is called {}", i + 1, name));
      columns_[i].set_name(std::move(name));
    }
  }

  // As in files that were joined end to end.
  bool RepeatsHeader(const CsvRow& row) const {
    const auto same = [this](const CsvCell& cell, const std::string& name) {
      return TrimName(cell.text) == name && !(name == kIdField && IsMarkedAsText(cell));
    };
    return layout_.header_line > 0 && named_width_ > 1 &&
           std::equal(row.cells.begin(), row.cells.end(), layout_.columns.begin(),
                      layout_.columns.end(), same);
  }

  Status CheckWidth(const CsvRow& row) const {
    if (row.cells.size() >= named_width_ && row.FilledWidth() <= columns_.size()) return {};
    if (columns_.size() == 1 && layout_.syntax.delimiter == ',') {
      return Error(Code::kInvalidRequest,
                   "the row has {} cells, and the header one; if its commas are decimal marks or "
                   "text, pass delimiter=semicolon, or else header_line=",
                   row.cells.size());
    }
    return Error(Code::kInvalidRequest,
                 "the row has {} cell{}, not {}. Mend the row or pass "
                 "on_error=skip; if the table was misread, pass delimiter= or header_line=",
                 row.cells.size(), row.cells.size() == 1 ? "" : "s", columns_.size());
  }

  // Quotes that the cell would need anyway say nothing.
  bool IsMarkedAsText(const CsvCell& cell) const {
    return cell.quoted && layout_.quotes_mark_text &&
           cell.text.find(layout_.syntax.delimiter) == std::string::npos;
  }

  bool HasValue(const CsvCell& cell) const {
    if (cell.text == options_.csv.null_text && !IsMarkedAsText(cell)) return false;
    return cell.quoted || !cell.text.empty();
  }

  Status Observe(const CsvRow& row) {
    if (const Status width = CheckWidth(row); !width) {
      return options_.on_error == OnError::kSkip ? Status() : AtLine(row.line, width.error());
    }
    if (RepeatsHeader(row)) {
      sink_.Warn(fmt::format("line {} repeats the header, and was left out", row.line));
      return {};
    }
    for (size_t i = 0; i < std::min(row.cells.size(), columns_.size()); ++i) {
      const CsvCell& cell = row.cells[i];
      if (HasValue(cell) && !cell.text.empty()) {
        columns_[i].Observe(row.line, cell.text, IsMarkedAsText(cell));
      } else if (i == id_column_ && options_.id_field.empty() &&
                 !std::exchange(warned_of_id_, true)) {
        sink_.Warn(fmt::format("line {}: rows with an empty _id get a new one", row.line));
      }
    }
    return {};
  }

  Result<Document> ToDocument(const CsvRow& row) const {
    THEMIS_TRY(CheckWidth(row));
    ValueBuilder object;
    object.BeginObject();
    for (size_t i = 0; i < std::min(row.cells.size(), columns_.size()); ++i) {
      const CsvColumn& column = columns_[i];
      if (!HasValue(row.cells[i]) || column.name().empty() || column.name() == kIdField) continue;
      const CsvCell& cell = row.cells[i];
      THEMIS_TRY(column.is_text() && cell.is_padded() && !layout_.padded
                     ? column.AddTo(object, cell.PaddedText(), options_.limits)
                     : column.AddTo(object, cell.text, options_.limits));
    }
    THEMIS_ASSIGN(Document document, MakeDocument(object.End().Finish(), options_.limits));
    if (!id_column_) return document;
    // An id is the text as it was typed, whatever the type of its column.
    if (const CsvCell& cell = row.cells[*id_column_]; HasValue(cell) && !cell.text.empty()) {
      THEMIS_TRY(CheckId(document.id.emplace(WithoutFormulaGuard(cell.text))));
    } else if (!options_.id_field.empty()) {
      return LacksIdField(options_);
    }
    return document;
  }

  const CsvLayout layout_;
  const ImportOptions& options_;
  RecordSink& sink_;
  std::vector<CsvColumn> columns_;
  size_t named_width_ = 0;  // a row may leave out the unnamed columns after these
  std::optional<size_t> id_column_;
  bool warned_of_id_ = false;
};

Result<EncodingCensus> Fill(Spool& spool, const ChunkSource& text) {
  EncodingCensus census;
  while (true) {
    const Result<std::string_view> chunk = text();
    if (!chunk) return AtLine(census.line(), chunk.error());
    census.Add(*chunk);
    if (chunk->empty()) return census;
    THEMIS_TRY(spool.Append(*chunk));
  }
}

Error LacksLineBreaks() {
  return AtLine(1, Error(Code::kInvalidRequest,
                         "the body is not JSON, and as CSV it is a single line. curl -d removes "
                         "line breaks: send the file with --data-binary"));
}

}  // namespace

Status ReadCsvRecords(Lookahead& text, bool encoding_is_known, const ImportOptions& options,
                      RecordSink& sink) {
  Spool spool(options.spool_directory);
  THEMIS_ASSIGN(const EncodingCensus census, Fill(spool, text.Stream()));
  const bool is_one_line = census.line() == 1;
  if (is_one_line && options.csv.columns.empty()) return LacksLineBreaks();
  const std::string_view legacy = options.charset.empty() ? kWindows1252 : options.charset;
  if (!census.is_utf8()) {
    if (encoding_is_known || (options.charset.empty() && !census.looks_like_windows_1252())) {
      return AtLine(census.first_stray_line(),
                    Error(Code::kInvalidRequest,
                          "the text is not UTF-8; mend it, or name its encoding with encoding=, "
                          "such as windows-1251 or Shift_JIS"));
    }
    sink.Warn(
        fmt::format("line {}: the text is not UTF-8, so the file was read as {}; encoding= "
                    "chooses another",
                    census.first_stray_line(), legacy));
  }
  const auto open = [&]() -> Result<ChunkSource> {
    // By now the client has sent everything, so nothing else would notice that it has left.
    ChunkSource bytes = [&options, next = spool.Read()]() -> Result<std::string_view> {
      if (options.stop.stop_requested()) return Error(Code::kCancelled, "the import was stopped");
      return next();
    };
    return census.is_utf8() ? std::move(bytes) : Decoded(std::move(bytes), legacy);
  };

  THEMIS_ASSIGN(CsvLayout layout, DetectCsvLayout(open, options, sink));
  if (is_one_line) {
    THEMIS_ASSIGN(const ChunkSource line, open());
    THEMIS_TRY(ForEachCsvRow(line, layout.syntax, [&layout](const CsvRow& row) -> Status {
      return row.FilledWidth() > layout.columns.size() ? LacksLineBreaks() : Status();
    }));
  }
  CsvTable table(std::move(layout), options, sink);
  THEMIS_ASSIGN(const ChunkSource first_pass, open());
  THEMIS_TRY(table.DecideTypes(first_pass));
  THEMIS_ASSIGN(const ChunkSource second_pass, open());
  return table.Emit(second_pass);
}

}  // namespace themis
