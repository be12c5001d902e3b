#include "core/database/transfer/csv_rows.h"

#include <csv.h>

#include <algorithm>

namespace themis {
namespace {

// UTF-8 never has this byte.
constexpr unsigned char kNoQuote = 0xff;
constexpr size_t kBufferStepBytes = size_t{64} << 10;

// libcsv does not tell a cell's line, or whether it had quotes or spaces around it. So it is fed
// separators and the text between them in turn, and all that is noted on the way in.
class RowParser {
 public:
  RowParser(const CsvSyntax& syntax, const std::function<Status(const CsvRow&)>& visit)
      : syntax_(syntax), visit_(visit) {
    THEMIS_CHECK(csv_init(&parser_, 0) == 0);
    csv_set_delim(&parser_, syntax.delimiter);
    csv_set_quote(&parser_, syntax.quote ? *syntax.quote : kNoQuote);
    csv_set_space_func(&parser_, [](unsigned char c) { return c == ' ' ? 1 : 0; });
    csv_set_blk_size(&parser_, kBufferStepBytes);
  }
  ~RowParser() { csv_free(&parser_); }
  RowParser(const RowParser&) = delete;
  RowParser& operator=(const RowParser&) = delete;

  int64_t line() const { return lines_.line(); }

  Status Feed(std::string_view chunk) {
    const auto is_separator = [this](char c) { return IsSeparator(c); };
    while (!chunk.empty()) {
      const size_t size = std::find_if(chunk.begin(), chunk.end(), is_separator) - chunk.begin();
      const std::string_view piece = chunk.substr(0, std::max<size_t>(size, 1));
      if (line() >= syntax_.first_line) THEMIS_TRY(Parse(piece));
      lines_.Pass(piece.back());
      chunk.remove_prefix(piece.size());
    }
    return {};
  }

  Status Finish() {
    if (csv_fini(&parser_, EndCell, EndRow, this) != 0) {
      return Fault("a quote is opened and never closed; close it, or pass quote=none");
    }
    return VisitIfEnded();
  }

 private:
  bool IsSeparator(char c) const { return c == syntax_.delimiter || IsLineBreak(c); }

  void NoteText(std::string_view text) {
    cell_bytes_ += text.size();
    if (in_cell_) return;
    const size_t first = std::min(text.find_first_not_of(' '), text.size());
    spaces_before_ += first;
    if (first == text.size()) return;
    in_cell_ = true;
    quoted_ = text[first] == syntax_.quote;
    csv_set_opts(&parser_, quoted_ ? CSV_STRICT | CSV_STRICT_FINI : 0);
  }

  Status Parse(std::string_view piece) {
    if (row_.line == 0 && !IsLineBreak(piece.front())) row_.line = line();
    if (!IsSeparator(piece.front())) NoteText(piece);
    if (csv_parse(&parser_, piece.data(), piece.size(), EndCell, EndRow, this) != piece.size()) {
      return Fault(
          "a quoted cell goes on after its closing quote; write a quote inside it as \"\", or pass "
          "quote=none or the right delimiter=");
    }
    // libcsv passes over a line of spaces without ending a cell.
    if (IsLineBreak(piece.front()) && !in_cell_ && !row_ended_) {
      row_.line = 0;
      row_bytes_ = cell_bytes_ = spaces_before_ = 0;
    }
    if (row_.line != 0) row_bytes_ += piece.size();
    if (row_bytes_ > syntax_.max_row_bytes || width_ > kMaxCsvColumns) {
      return Fault(fmt::format("the row is over the size limit of {} bytes or has more than {} "
                               "cells; look for a quote that is never closed, and give curl the "
                               "file with --data-binary, which keeps line breaks",
                               syntax_.max_row_bytes, kMaxCsvColumns))
          .As(Code::kTooLarge);
    }
    return VisitIfEnded();
  }

  Status VisitIfEnded() {
    if (!row_ended_) return {};
    row_.cells.resize(width_);
    const bool dos_end = width_ == 1 && !row_.cells[0].quoted && row_.cells[0].text == "\x1a";
    if (row_.FilledWidth() > 0 && !dos_end) THEMIS_TRY(visit_(row_));
    // Cells keep their buffers for the next row, unless that could add up to much memory.
    if (row_bytes_ > kBufferStepBytes / 16) row_.cells.clear();
    row_.line = 0;
    width_ = row_bytes_ = 0;
    row_ended_ = false;
    return {};
  }

  Error Fault(std::string_view cause) const {
    return AtLine(row_.line, Error(Code::kInvalidRequest, "{}", cause));
  }

  static void EndCell(void* text, size_t size, void* context) {
    RowParser& self = *static_cast<RowParser*>(context);
    if (self.width_ == self.row_.cells.size()) self.row_.cells.emplace_back();
    CsvCell& cell = self.row_.cells[self.width_++];
    cell.text = std::string_view(static_cast<const char*>(text), size);
    cell.quoted = self.quoted_;
    const bool bare = !cell.quoted && size > 0 && self.spaces_before_ + size <= self.cell_bytes_;
    cell.spaces_before = bare ? self.spaces_before_ : 0;
    cell.spaces_after = bare ? self.cell_bytes_ - self.spaces_before_ - size : 0;
    self.in_cell_ = self.quoted_ = false;
    self.cell_bytes_ = self.spaces_before_ = 0;
  }

  static void EndRow(int /*terminator*/, void* context) {
    static_cast<RowParser*>(context)->row_ended_ = true;
  }

  const CsvSyntax& syntax_;
  const std::function<Status(const CsvRow&)>& visit_;
  csv_parser parser_{};
  LineCounter lines_;

  CsvRow row_;
  size_t width_ = 0;
  size_t row_bytes_ = 0;
  bool row_ended_ = false;
  bool in_cell_ = false;
  bool quoted_ = false;
  size_t cell_bytes_ = 0;
  size_t spaces_before_ = 0;
};

}  // namespace

size_t CsvRow::FilledWidth() const {
  size_t width = cells.size();
  while (width > 0 && cells[width - 1].text.empty()) --width;
  return width;
}

Status ForEachCsvRow(const ChunkSource& text, const CsvSyntax& syntax,
                     const std::function<Status(const CsvRow&)>& visit) {
  RowParser parser(syntax, visit);
  while (true) {
    const Result<std::string_view> chunk = text();
    if (!chunk) return AtLine(parser.line(), chunk.error());
    if (chunk->empty()) return parser.Finish();
    THEMIS_TRY(parser.Feed(*chunk));
  }
}

}  // namespace themis
