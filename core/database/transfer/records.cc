#include "core/database/transfer/records.h"

#include <algorithm>
#include <cctype>

#include "core/base/text_decoding.h"
#include "core/entity/json.h"

namespace themis {
namespace {

std::string_view SkipBlanks(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
}

// Files that people take for tables, and that would otherwise be read as nonsense.
Status CheckIsText(std::string_view head) {
  if (head.starts_with("\x1f\x8b")) {
    return Error(Code::kInvalidRequest,
                 "the file is compressed; unpack it, or send it with Content-Encoding: gzip");
  }
  if (head.starts_with("PK\x03\x04") || head.starts_with("\xd0\xcf\x11\xe0")) {
    return Error(Code::kInvalidRequest,
                 "the file is a workbook or a ZIP archive; save the sheet as CSV and import that");
  }
  if (head.starts_with("--") && head.substr(0, 200).find("form-data") != std::string_view::npos) {
    return Error(Code::kInvalidRequest,
                 "the body is a multipart form; send the file itself, as curl --data-binary does");
  }
  return {};
}

ImportFormat DetectFormat(std::string_view text, const CsvOptions& csv) {
  const std::string_view inside = SkipBlanks(text.substr(1));
  const auto first = static_cast<unsigned char>(inside.empty() ? ' ' : inside.front());
  if (text.starts_with("_id,") || text.starts_with("_id\r")) return ImportFormat::kCsv;
  // A table may begin with a [bracketed] column name, or with a {GUID} if it has no header.
  if (text.front() == '[' && std::isalpha(first) == 0) return ImportFormat::kJson;
  if (text.front() == '{' && (csv.columns.empty() || first == '"')) return ImportFormat::kNdjson;
  // JSON below a stray line is better refused as JSON than misread as a table.
  const std::string_view rest = text.substr(std::min(text.find_first_of("\r\n"), text.size()));
  for (const std::string_view start : {"{\"", "[{", "{\n", "{\r", "[\n", "[\r"}) {
    if (SkipBlanks(rest).starts_with(start)) return ImportFormat::kNdjson;
  }
  return ImportFormat::kCsv;
}

Status ReadText(Lookahead& text, bool encoding_is_known, const ImportOptions& options,
                RecordSink& sink) {
  const std::string_view start = SkipBlanks(text.head());
  if (start.empty() && text.head_is_all()) {
    sink.Warn("the file is empty");
    return {};
  }
  const ImportFormat format =
      options.format.value_or(DetectFormat(start.empty() ? "{" : start, options.csv));
  if (format == ImportFormat::kCsv || format == ImportFormat::kTsv) {
    return ReadCsvRecords(text, encoding_is_known, options, sink);
  }
  if (options.csv != CsvOptions()) {
    return Error(Code::kInvalidRequest,
                 "the file is JSON, but delimiter, quote, header_line, columns, types, null and "
                 "decimal are for CSV; leave them out, or pass format=csv");
  }
  return ReadJsonRecords(text, format == ImportFormat::kJson && start.starts_with('['), options,
                         sink);
}

}  // namespace

Error LacksIdField(const ImportOptions& options) {
  return {Code::kInvalidRequest, "there is no value for the id_field {}",
          Excerpt(options.id_field)};
}

void WarnOfReplacedIds(const ImportOptions& options, RecordSink& sink) {
  sink.Warn(fmt::format("the file has _id values, and those of the id_field {} replace them",
                        Excerpt(options.id_field)));
}

Status ReadRecords(ChunkSource file, const ImportOptions& options, RecordSink& sink) {
  Lookahead bytes(std::move(file));
  THEMIS_TRY(CheckIsText(bytes.head()));
  std::string_view encoding = options.encoding;
  // A byte-order mark is better evidence than a parameter.
  const std::optional<UnicodeSignature> signature = DetectUnicode(bytes.head());
  if (signature && (signature->mark_bytes > 0 || encoding.empty())) {
    encoding = signature->encoding;
    bytes.DropFromHead(signature->mark_bytes);
  }
  if (encoding.empty() || encoding == "UTF-8") {
    return ReadText(bytes, !encoding.empty(), options, sink);
  }
  THEMIS_ASSIGN(ChunkSource decoded, Decoded(bytes.Stream(), encoding));
  Lookahead text(std::move(decoded));
  return ReadText(text, /*encoding_is_known=*/true, options, sink);
}

}  // namespace themis
