#include "core/filter/where_lexer.h"

#include <algorithm>
#include <array>

#include "core/base/enum_names.h"
#include "core/base/text_decoding.h"
#include "core/entity/json.h"

namespace themis {
namespace {

using Kind = WhereToken::Kind;

// Longer ones first, because the first that fits is taken.
constexpr std::array<std::string_view, 17> kSymbols = {
    "&&", "||", "==", "!=", "<>", "<=", ">=", "=~", "<", ">", "=", "!", "(", ")", "[", "]", ","};

bool IsDigit(char c) { return c >= '0' && c <= '9'; }

bool IsWordCharacter(char c) {
  return IsDigit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || c == '.' ||
         static_cast<uint8_t>(c) >= 0x80;
}

// The inside of a string literal as a JSON string. An escape that JSON lacks, such as a pattern's
// \d, stays as it is written.
std::string ToJsonString(std::string_view inside) {
  std::string json = "\"";
  for (size_t i = 0; i < inside.size(); ++i) {
    const char c = inside[i];
    const char next = i + 1 < inside.size() ? inside[i + 1] : '\0';
    if (c == '\\' && next == '\'') {
      json.push_back(inside[++i]);
    } else if (c == '\\' && std::string_view("\"\\/nrtu").find(next) != std::string_view::npos) {
      json.append(inside.substr(i++, 2));
    } else if (c == '\\' || c == '"' || static_cast<uint8_t>(c) < 0x20) {
      json.append("\\u00").append(ToHex({&c, 1}));
    } else {
      json.push_back(c);
    }
  }
  return json + '"';
}

}  // namespace

Error WhereLexer::ErrorAt(size_t offset, std::string_view cause) const {
  const auto column = static_cast<int64_t>(CountCharacters(expression_.substr(0, offset)) + 1);
  return Error(Code::kInvalidRequest, "where, column {}: {}", column, cause).With("column", column);
}

WhereToken WhereLexer::Take(Kind kind, size_t size) {
  WhereToken token{.kind = kind, .text = expression_.substr(offset_, size), .offset = offset_};
  offset_ += size;
  return token;
}

Result<WhereToken> WhereLexer::Next() {
  offset_ = std::min(expression_.find_first_not_of(" \t\r\n", offset_), expression_.size());
  const std::string_view rest = expression_.substr(offset_);
  if (rest.empty()) return Take(Kind::kEnd, 0);
  const char first = rest.front();
  if (first == '\'' || first == '"') return TakeString(rest);
  if (first == '-' || IsDigit(first)) return TakeNumber(rest);
  if (IsWordCharacter(first)) return TakeWord(rest);
  if (first == '`') {
    const size_t end = rest.find('`', 1);
    if (end == std::string_view::npos) return ErrorAt(offset_, "this ` is never closed");
    return Take(Kind::kQuotedName, end + 1);
  }
  for (const std::string_view symbol : kSymbols) {
    if (rest.starts_with(symbol)) return Take(Kind::kSymbol, symbol.size());
  }
  return ErrorAt(offset_, fmt::format("{} has no meaning here; conditions are joined by && and ||, "
                                      "and a field with such a character goes in `backticks`",
                                      Excerpt(rest.substr(0, 1))));
}

Result<WhereToken> WhereLexer::TakeString(std::string_view rest) {
  size_t end = 1;
  while (end < rest.size() && rest[end] != rest.front()) end += rest[end] == '\\' ? 2 : 1;
  if (end >= rest.size()) return ErrorAt(offset_, "this string is never closed");
  Result<Value> text = ParseJson(ToJsonString(rest.substr(1, end - 1)), {.max_bytes = SIZE_MAX});
  if (!text) {
    return ErrorAt(offset_, R"(this string has a bad \u escape; write a backslash as \\)");
  }
  WhereToken token = Take(Kind::kLiteral, end + 1);
  token.literal = std::move(*text);
  return token;
}

Result<WhereToken> WhereLexer::TakeNumber(std::string_view rest) {
  size_t end = 1;
  while (end < rest.size() &&
         (IsWordCharacter(rest[end]) || rest[end] == '-' || rest[end] == '+')) {
    ++end;
  }
  WhereToken token = Take(Kind::kLiteral, end);
  Result<Value> number = ParseJson(token.text);
  if (!number) {
    return ErrorAt(token.offset,
                   fmt::format("{} is not a number that fits 64 bits; text and dates go in "
                               "'quotes', and unusual field names in `backticks`",
                               Excerpt(token.text)));
  }
  token.literal = std::move(*number);
  return token;
}

WhereToken WhereLexer::TakeWord(std::string_view rest) {
  WhereToken token =
      Take(Kind::kWord, std::find_if_not(rest.begin(), rest.end(), IsWordCharacter) - rest.begin());
  for (const ValueView value : {ValueView::Null(), ValueView::Bool(false), ValueView::Bool(true)}) {
    if (EqualsIgnoringCase(token.text, ToJson(value))) {
      token.kind = Kind::kLiteral;
      token.literal = Value(value);
    }
  }
  return token;
}

}  // namespace themis
