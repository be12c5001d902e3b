// Splits a `where` expression into tokens.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "core/base/result.h"
#include "core/entity/value.h"

namespace themis {

struct WhereToken {
  enum class Kind : uint8_t {
    kEnd,
    kWord,        // a field's path or a keyword
    kQuotedName,  // a path in backticks
    kLiteral,     // a string, a number, true, false or null
    kSymbol,
  };

  Kind kind = Kind::kEnd;
  std::string_view text;  // as written
  size_t offset = 0;
  Value literal;
};

class WhereLexer {
 public:
  explicit WhereLexer(std::string_view expression) : expression_(expression) {}

  Result<WhereToken> Next();

  // An error that points at the character at this byte offset.
  Error ErrorAt(size_t offset, std::string_view cause) const;

 private:
  WhereToken Take(WhereToken::Kind kind, size_t size);
  Result<WhereToken> TakeString(std::string_view rest);
  Result<WhereToken> TakeNumber(std::string_view rest);
  WhereToken TakeWord(std::string_view rest);

  std::string_view expression_;
  size_t offset_ = 0;
};

}  // namespace themis
