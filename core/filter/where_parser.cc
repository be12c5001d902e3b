// any       = all { ("||" | "or") all }
// all       = unary { ("&&" | "and") unary }
// unary     = ("!" | "not") unary | "(" any ")" | "exists(" field ")" | condition
// condition = field [ ["not"] operator value ] | value operator field
#include <array>

#include "core/base/enum_names.h"
#include "core/base/text_decoding.h"
#include "core/entity/json.h"
#include "core/entity/value_builder.h"
#include "core/filter/filter_parser.h"
#include "core/filter/where_lexer.h"

namespace themis {
namespace {

using Kind = WhereToken::Kind;

struct Comparison {
  std::string_view spelling;
  std::string_view name;
  std::string_view mirrored;  // with the value on the left; empty if that is not allowed
};

constexpr std::array<Comparison, 14> kComparisons = {{
    {"==", "$eq", "$eq"},
    {"=", "$eq", "$eq"},
    {"!=", "$ne", "$ne"},
    {"<>", "$ne", "$ne"},
    {"<", "$lt", "$gt"},
    {"<=", "$lte", "$gte"},
    {">", "$gt", "$lt"},
    {">=", "$gte", "$lte"},
    {"in", "$in", "$eq"},
    {"contains", "$contains", ""},
    {"startsWith", "$startsWith", ""},
    {"endsWith", "$endsWith", ""},
    {"matches", "$regex", ""},
    {"=~", "$regex", ""},
}};

class WhereParser {
 public:
  WhereParser(std::string_view expression, const FilterLimits& limits)
      : lexer_(expression), limits_(limits), conditions_(limits) {}

  Result<Filter> Parse() {
    THEMIS_TRY(Advance());
    THEMIS_ASSIGN(Filter filter, Any(0));
    if (token_.kind != Kind::kEnd) return Expected("an operator such as ==, && or ||");
    return filter;
  }

 private:
  Status Advance() {
    THEMIS_ASSIGN(token_, lexer_.Next());
    return {};
  }

  bool At(std::string_view spelling) const { return EqualsIgnoringCase(token_.text, spelling); }

  Status Skip(std::string_view spelling) { return At(spelling) ? Advance() : Expected(spelling); }

  Error Expected(std::string_view what) const {
    return lexer_.ErrorAt(
        token_.offset, fmt::format("expected {}, but found {}", what,
                                   token_.kind == Kind::kEnd ? "the end" : Excerpt(token_.text)));
  }

  template <typename T>
  Result<T> Located(size_t offset, Result<T> result) const {
    if (result) return result;
    return lexer_.ErrorAt(offset, result.error().message());
  }

  Result<Filter> Any(size_t depth) {
    std::vector<Filter> children;
    while (true) {
      THEMIS_ASSIGN(children.emplace_back(), All(depth));
      if (!At("||") && !At("or")) return Filter::Or(std::move(children));
      THEMIS_TRY(Advance());
    }
  }

  Result<Filter> All(size_t depth) {
    std::vector<Filter> children;
    while (true) {
      THEMIS_ASSIGN(children.emplace_back(), Unary(depth));
      if (!At("&&") && !At("and")) return Filter::And(std::move(children));
      THEMIS_TRY(Advance());
    }
  }

  Result<Filter> Unary(size_t depth) {
    THEMIS_TRY(Located(token_.offset, conditions_.CheckDepth(depth)));
    if (At("!") || At("not")) {
      THEMIS_TRY(Advance());
      THEMIS_ASSIGN(Filter filter, Unary(depth + 1));
      return Filter::Not(std::move(filter));
    }
    if (At("(")) {
      THEMIS_TRY(Advance());
      THEMIS_ASSIGN(Filter filter, Any(depth + 1));
      THEMIS_TRY(Skip(")"));
      return filter;
    }
    return token_.kind == Kind::kLiteral ? MirroredCondition() : Condition();
  }

  Result<Filter> Condition() {
    const size_t offset = token_.offset;
    const bool may_be_function = At("exists");
    THEMIS_ASSIGN(FieldPath path, Path());
    if (may_be_function && At("(")) {
      THEMIS_TRY(Advance());
      THEMIS_ASSIGN(path, Path());
      THEMIS_TRY(Skip(")"));
      return Located(offset, conditions_.Operator({path}, "$exists", ValueView::Bool(true)));
    }
    const bool negated = At("not");
    if (negated) THEMIS_TRY(Advance());
    const Comparison* comparison = FindComparison();
    if (comparison == nullptr) {
      if (negated) return Expected("in, contains, startsWith, endsWith or matches");
      THEMIS_TRY(Located(offset, conditions_.Count(1)));
      return Filter{.op = Op::kTruthy, .path = std::move(path)};
    }
    THEMIS_TRY(Advance());
    const size_t value_offset = token_.offset;
    if (comparison->name == "$in" && !At("[")) return Expected("a list such as ['a', 'b']");
    ValueBuilder value;
    THEMIS_TRY(Literal(value, 0));
    THEMIS_ASSIGN(
        Filter filter,
        Located(value_offset, conditions_.Operator({path}, comparison->name, value.Finish())));
    return negated ? Filter::Not(std::move(filter)) : std::move(filter);
  }

  // 18 <= age, or 'red' in tags.
  Result<Filter> MirroredCondition() {
    const WhereToken value = token_;
    THEMIS_TRY(Advance());
    const Comparison* comparison = FindComparison();
    if (comparison == nullptr || comparison->mirrored.empty() || NextIsValue()) {
      return lexer_.ErrorAt(value.offset,
                            "a condition needs a field, written bare or in `backticks`");
    }
    THEMIS_TRY(Advance());
    THEMIS_ASSIGN(const FieldPath path, Path());
    return Located(value.offset, conditions_.Operator({path}, comparison->mirrored, value.literal));
  }

  bool NextIsValue() const {
    const Result<WhereToken> next = WhereLexer(lexer_).Next();
    return next && (next->kind == Kind::kLiteral || next->text == "[");
  }

  const Comparison* FindComparison() const {
    for (const Comparison& comparison : kComparisons) {
      if (At(comparison.spelling)) return &comparison;
    }
    return nullptr;
  }

  Result<FieldPath> Path() {
    std::string_view text = token_.text;
    if (token_.kind == Kind::kQuotedName) {
      text = text.substr(1, text.size() - 2);
    } else if (token_.kind != Kind::kWord) {
      return Expected("a field");
    }
    THEMIS_ASSIGN(FieldPath path, Located(token_.offset, FilterParser::DocumentPath(text)));
    THEMIS_TRY(Advance());
    return path;
  }

  Status Literal(ValueBuilder& out, size_t depth) {
    if (token_.kind == Kind::kLiteral) {
      out.Add(token_.literal);
      return Advance();
    }
    if (!At("[")) return Expected("a value (text goes in 'quotes')");
    THEMIS_TRY(Located(token_.offset, conditions_.CheckDepth(depth)));
    THEMIS_TRY(Advance());
    out.BeginArray();
    for (size_t count = 0; !At("]"); ++count) {
      // Refuse a list that cannot fit the limit before reading all of it.
      if (count > limits_.max_terms) return Located(token_.offset, conditions_.Count(count));
      if (count > 0) THEMIS_TRY(At(",") ? Advance() : Expected("a comma or ]"));
      THEMIS_TRY(Literal(out, depth + 1));
    }
    out.End();
    return Advance();
  }

  WhereLexer lexer_;
  const FilterLimits& limits_;
  FilterParser conditions_;
  WhereToken token_;
};

}  // namespace

Result<Filter> ParseWhere(std::string_view expression, const FilterLimits& limits) {
  if (const size_t valid = ValidUtf8Prefix(expression); valid < expression.size()) {
    return WhereLexer(expression).ErrorAt(valid, "the text is not UTF-8");
  }
  return WhereParser(expression, limits).Parse();
}

}  // namespace themis
