#include "core/database/transfer/export.h"

#include <algorithm>
#include <deque>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/database/transfer/csv_rows.h"
#include "core/database/transfer/csv_text.h"
#include "core/entity/json.h"

namespace themis {
namespace {

constexpr size_t kChunkBytes = size_t{64} << 10;
constexpr size_t kMaxHeaderBytes = size_t{8} << 20;

// Calls `append` for each document, and writes what it adds to `out` in chunks.
template <typename Append>
Status WriteAll(const DocumentSet& documents, std::string out, const ChunkSink& write,
                Append append) {
  const auto visit = [&](const StoredDocument& document) -> Status {
    THEMIS_TRY(append(out, document));
    if (out.size() < kChunkBytes) return {};
    THEMIS_TRY(write(out));
    out.clear();
    return {};
  };
  THEMIS_TRY(documents(visit));
  return out.empty() ? Status() : write(out);
}

bool IsSyntax(char c) {
  return c == ',' || c == ';' || c == '\t' || c == '|' || c == '"' || IsLineBreak(c);
}

// Quotes whatever an import would otherwise split or trim, with any of the usual delimiters.
void AppendText(std::string& out, std::string_view text, bool force_quotes) {
  const bool quoted = force_quotes || text.empty() || text.starts_with(' ') ||
                      text.ends_with(' ') ||
                      std::any_of(text.begin(), text.end(), [](char c) { return IsSyntax(c); });
  if (quoted) out.push_back('"');
  if (NeedsFormulaGuard(text)) out.push_back('\'');
  for (size_t quote = text.find('"'); quote != std::string_view::npos; quote = text.find('"')) {
    out.append(text.substr(0, quote + 1)).push_back('"');
    text.remove_prefix(quote + 1);
  }
  out.append(text);
  if (quoted) out.push_back('"');
}

void AppendCell(std::string& out, ValueView value) {
  if (value.missing() || value.is_null()) return;
  if (value.is_number() || value.is_bool()) return AppendJson(out, value);
  if (!value.is_string()) return AppendText(out, ToJson(value), /*force_quotes=*/false);
  // Quotes keep "12" text when it is imported.
  const std::string_view text = value.AsString();
  AppendText(out, text,
             ReadCsvBoolean(text) || ReadCsvNumber(text, DecimalMark::kPoint) ||
                 ReadCsvNumber(text, DecimalMark::kComma));
}

class CsvWriter {
 public:
  Status FindColumns(const StoredDocument& document) {
    for (const Field field : document.fields.fields()) {
      if (positions_.contains(field.name)) continue;
      header_.push_back(',');
      AppendText(header_, field.name, /*force_quotes=*/TrimName(field.name) != field.name);
      positions_.emplace(names_.emplace_back(field.name), positions_.size());
      if (names_.size() >= kMaxCsvColumns || header_.size() > kMaxHeaderBytes) {
        return Error(Code::kInvalidValue,
                     "the documents have too many different fields for a table of at most {} "
                     "columns; choose some with fields=, or pass format=ndjson",
                     kMaxCsvColumns);
      }
    }
    return {};
  }

  std::string Header() const { return header_ + "\r\n"; }

  Status AppendRow(std::string& out, const StoredDocument& document) {
    cells_.assign(names_.size(), ValueView());
    for (const Field field : document.fields.fields()) {
      const auto found = positions_.find(field.name);
      // Only a salvage can see more the second time, when a target has come back.
      if (found == positions_.end()) {
        return Error(Code::kUnavailable, "more became readable during the export; run it again");
      }
      cells_[found->second] = field.value;
    }
    AppendText(out, document.id, /*force_quotes=*/document.id == kIdField);
    for (const ValueView cell : cells_) AppendCell(out.append(","), cell);
    out.append("\r\n");
    return {};
  }

 private:
  std::string header_{kIdField};
  std::deque<std::string> names_;
  std::unordered_map<std::string_view, size_t> positions_;
  std::vector<ValueView> cells_;
};

}  // namespace

Status Export(const DocumentSet& documents, ExportFormat format, const ChunkSink& write) {
  if (format == ExportFormat::kNdjson) {
    return WriteAll(documents, "", write, [](std::string& out, const StoredDocument& document) {
      AppendDocumentJson(out, document, document.version);
      out.push_back('\n');
      return Status();
    });
  }
  CsvWriter csv;
  THEMIS_TRY(
      documents([&csv](const StoredDocument& document) { return csv.FindColumns(document); }));
  return WriteAll(documents, csv.Header(), write,
                  [&csv](std::string& out, const StoredDocument& document) {
                    return csv.AppendRow(out, document);
                  });
}

}  // namespace themis
