#include "core/filter/pattern.h"

#include <re2/re2.h>

#include "core/base/text_decoding.h"
#include "core/entity/json.h"

namespace themis {
namespace {

constexpr size_t kMaxSourceBytes = 32 << 10;
constexpr int64_t kMaxMemoryBytes = 2 << 20;

bool Has(std::string_view text, char c) { return text.find(c) != std::string_view::npos; }

// Rewrites two things that RE2 lacks: \uXXXX, and the spaces and comments of the x option.
std::string ToRe2Syntax(std::string_view source, bool extended) {
  std::string out;
  bool in_class = false;
  for (size_t i = 0; i < source.size(); ++i) {
    const char c = source[i];
    const bool is_quoted = source.substr(i).starts_with("\\Q");
    if (is_quoted || (in_class && source.substr(i).starts_with("[:"))) {
      // Quoted text and named classes are copied whole.
      const size_t end = std::min(source.find(is_quoted ? "\\E" : ":]", i), source.size()) + 2;
      out.append(source.substr(i, end - i));
      i = end - 1;
    } else if (source.substr(i).starts_with("\\u") && i + 6 <= source.size()) {
      out.append("\\x{").append(source.substr(i + 2, 4)).push_back('}');
      i += 5;
    } else if (c == '\\') {
      out.append(source.substr(i++, 2));
    } else if (in_class || c == '[') {
      in_class = c != ']';
      out.push_back(c);
    } else if (extended && c == '#') {
      i = std::min(source.find('\n', i), source.size());
    } else if (!extended || !Has(" \t\r\n", c)) {
      out.push_back(c);
    }
  }
  return out;
}

std::string LiteralPrefix(std::string_view source) {
  if (!source.starts_with('^') || Has(source, '|')) return {};
  source.remove_prefix(1);
  const size_t end = source.find_first_of("\\^$.[]()?*+{}");
  std::string_view literal = source.substr(0, end);
  // What follows may make the last character optional.
  if (end != std::string_view::npos && !Has("$.[", source[end]) && !literal.empty()) {
    literal.remove_suffix(1);
  }
  return std::string(literal.substr(0, ValidUtf8Prefix(literal)));
}

}  // namespace

Result<Pattern> Pattern::Compile(std::string_view source, std::string_view options) {
  if (options.find_first_not_of("imsx") != std::string_view::npos) {
    return Error(Code::kInvalidRequest, "the pattern options {} are unknown; use i, m, s or x",
                 Excerpt(options));
  }
  if (source.size() > kMaxSourceBytes) {
    return Error(Code::kInvalidRequest, "the pattern {} is longer than {} bytes", Excerpt(source),
                 kMaxSourceBytes);
  }
  std::string text;
  for (const char flag : {'i', 'm', 's'}) {
    if (Has(options, flag)) text += fmt::format("(?{})", flag);
  }
  text += ToRe2Syntax(source, Has(options, 'x'));

  RE2::Options settings;
  settings.set_log_errors(false);
  settings.set_never_capture(true);
  settings.set_max_mem(kMaxMemoryBytes);
  Pattern pattern;
  pattern.compiled_ = std::make_shared<const RE2>(text, settings);
  if (!pattern.compiled_->ok()) {
    const std::string& cause = pattern.compiled_->error();
    return Error(Code::kInvalidRequest,
                 "the pattern {} cannot be used: {}. Patterns have RE2's syntax, with no "
                 "backreferences or lookaround",
                 Excerpt(source), cause.substr(0, cause.find(':')));
  }
  pattern.prefix_ = LiteralPrefix(text);
  return pattern;
}

bool Pattern::Search(std::string_view text) const {
  return RE2::PartialMatch(re2::StringPiece(text.data(), text.size()), *compiled_);
}

size_t Pattern::size() const { return compiled_->ProgramSize(); }

bool Pattern::operator==(const Pattern& other) const {
  return compiled_->pattern() == other.compiled_->pattern();
}

}  // namespace themis
