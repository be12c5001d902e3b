#include "core/database/transfer/import_options.h"

#include <algorithm>
#include <charconv>

#include "core/base/enum_names.h"
#include "core/base/text_decoding.h"
#include "core/database/transfer/chunks.h"
#include "core/entity/json.h"

namespace themis {
namespace {

constexpr std::array<std::string_view, 4> kFormats = {"ndjson", "json", "csv", "tsv"};
constexpr std::array<std::string_view, 3> kConflictActions = {"error", "skip", "replace"};
constexpr std::array<std::string_view, 2> kErrorActions = {"stop", "skip"};
constexpr std::array<std::string_view, 2> kDecimalMarks = {"point", "comma"};
constexpr std::array<std::string_view, 6> kCellTypes = {"auto",   "string",  "integer",
                                                        "number", "boolean", "json"};

// Other spellings that people use.
std::string_view Usual(std::string_view text,
                       std::initializer_list<std::pair<std::string_view, std::string_view>> names) {
  for (const auto& [other, usual] : names) {
    if (EqualsIgnoringCase(text, other)) return usual;
  }
  return text;
}

std::vector<std::string_view> SplitList(std::string_view list) {
  std::vector<std::string_view> items;
  for (size_t begin = 0; begin <= list.size();) {
    const size_t end = std::min(list.find(',', begin), list.size());
    items.push_back(TrimName(list.substr(begin, end - begin)));
    begin = end + 1;
  }
  return items;
}

Result<char> ParseCharacter(std::string_view name, std::string_view text) {
  text = Usual(text, {{"comma", ","},
                      {"semicolon", ";"},
                      {"tab", "\t"},
                      {"\\t", "\t"},
                      {"pipe", "|"},
                      {"space", " "}});
  if (text.size() == 1 && !IsLineBreak(text.front())) return text.front();
  return Error(Code::kInvalidRequest, "{} must be one ASCII character, but is {}", name,
               Excerpt(text));
}

Status ParseTypes(std::string_view list, CsvOptions& csv) {
  for (const std::string_view item : SplitList(list)) {
    const size_t colon = item.rfind(':');
    const std::string_view name = Usual(TrimName(item.substr(colon + 1)), {{"text", "string"},
                                                                           {"int", "integer"},
                                                                           {"float", "number"},
                                                                           {"double", "number"},
                                                                           {"bool", "boolean"}});
    THEMIS_ASSIGN(const CellType type, ParseEnum<CellType>("a type in types", kCellTypes, name));
    if (colon == std::string_view::npos) {
      csv.default_type = type;
    } else {
      csv.types[std::string(TrimName(item.substr(0, colon)))] = type;
    }
  }
  return {};
}

Status SetCsvOption(std::string_view name, std::string_view text, CsvOptions& csv) {
  if (name == "types") return ParseTypes(text, csv);
  if (name == "delimiter") {
    THEMIS_ASSIGN(csv.delimiter, ParseCharacter(name, text));
  } else if (name == "quote") {
    csv.quote.reset();
    if (EqualsIgnoringCase(text, "none")) return {};
    THEMIS_ASSIGN(csv.quote, ParseCharacter(name, text));
  } else if (name == "columns") {
    for (const std::string_view column : SplitList(text)) csv.columns.emplace_back(column);
  } else if (name == "null") {
    csv.null_text = text;
  } else if (name == "decimal") {
    text = Usual(text, {{".", "point"}, {"dot", "point"}, {",", "comma"}});
    THEMIS_ASSIGN(csv.decimal, ParseEnum<DecimalMark>(name, kDecimalMarks, text));
  } else {
    int64_t line = 0;
    if (std::from_chars(text.begin(), text.end(), line).ptr != text.end() || line < 1) {
      return Error(Code::kInvalidRequest, "{} must be a line number from 1 up, but is {}", name,
                   Excerpt(text));
    }
    csv.header_line = line;
  }
  return {};
}

Status SetOption(std::string_view name, std::string_view text, ImportOptions& options) {
  if (!IsUtf8(text)) return Error(Code::kInvalidRequest, "{} is not UTF-8", name);
  if (text.empty() && name != "null") return Error(Code::kInvalidRequest, "{} has no value", name);
  if (name == "format") {
    THEMIS_ASSIGN(options.format,
                  ParseEnum<ImportFormat>(name, kFormats, Usual(text, {{"jsonl", "ndjson"}})));
  } else if (name == "encoding") {
    THEMIS_TRY(TextDecoder::Open(text));
    options.encoding = text;
  } else if (name == "id_field") {
    options.id_field = text;
  } else if (name == "on_conflict") {
    THEMIS_ASSIGN(options.on_conflict, ParseEnum<OnConflict>(name, kConflictActions, text));
  } else if (name == "on_error") {
    THEMIS_ASSIGN(options.on_error, ParseEnum<OnError>(name, kErrorActions, text));
  } else {
    return SetCsvOption(name, text, options.csv);
  }
  return {};
}

}  // namespace

Result<ImportOptions> ParseImportOptions(
    const std::function<std::optional<std::string_view>(std::string_view name)>& find) {
  ImportOptions options;
  for (const ImportParameter& parameter : kImportParameters) {
    if (const std::optional<std::string_view> text = find(parameter.name)) {
      THEMIS_TRY(SetOption(parameter.name, *text, options));
    }
  }
  if (options.format == ImportFormat::kTsv && !options.csv.delimiter) options.csv.delimiter = '\t';
  if (options.csv.delimiter && options.csv.delimiter == options.csv.quote) {
    return Error(Code::kInvalidRequest, "delimiter and quote must be different characters");
  }
  return options;
}

std::string_view TrimName(std::string_view name) {
  for (size_t before = 0; before != name.size();) {
    before = name.size();
    for (const std::string_view blank : {" ", "\t", "\u00a0", "\ufeff"}) {
      if (name.starts_with(blank)) name.remove_prefix(blank.size());
      if (name.ends_with(blank)) name.remove_suffix(blank.size());
    }
  }
  return name;
}

}  // namespace themis
