#include "core/entity/json_syntax_error.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <string>

#include "core/base/text_decoding.h"
#include "core/entity/json.h"

namespace themis {
namespace {

using Json = nlohmann::json;

// Stops at the first fault, which may be the depth, or an integer that no stored type holds.
class FaultFinder final : public Json::json_sax_t {
 public:
  FaultFinder(std::string_view text, size_t max_depth) : text_(text), max_depth_(max_depth) {}

  bool too_deep() const { return depth_ > max_depth_; }
  size_t offset() const { return offset_; }
  const std::string& cause() const { return cause_; }

  bool null() override { return true; }
  bool boolean(bool /*value*/) override { return true; }
  bool number_integer(int64_t /*value*/) override { return true; }
  bool number_unsigned(uint64_t /*value*/) override { return true; }
  bool string(std::string& /*value*/) override { return true; }
  bool binary(Json::binary_t& /*value*/) override { return true; }
  bool start_object(size_t /*size*/) override { return ++depth_ <= max_depth_; }
  bool key(std::string& /*value*/) override { return true; }
  bool end_object() override { return depth_-- > 0; }
  bool start_array(size_t /*size*/) override { return ++depth_ <= max_depth_; }
  bool end_array() override { return depth_-- > 0; }

  bool number_float(double /*value*/, const std::string& token) override {
    if (token.find_first_of(".eE") != std::string::npos) return true;
    offset_ = text_.find(token);
    cause_ =
        fmt::format("the integer {} needs more than 64 bits; write it as a string", Excerpt(token));
    return false;
  }

  bool parse_error(size_t position, const std::string& token,
                   const Json::exception& error) override {
    offset_ = std::max<size_t>(position, 1) - 1;
    std::string_view message = error.what();
    const size_t dash = message.find(" - ");
    if (dash == std::string_view::npos) {
      cause_ = fmt::format("the number {} is out of range; write it as a string", Excerpt(token));
      return false;
    }
    // What follows quotes the input at any length, and in any encoding.
    message.remove_prefix(dash + 3);
    cause_ = message.substr(0, message.find("; last read"));
    return false;
  }

 private:
  std::string_view text_;
  size_t max_depth_;
  size_t depth_ = 0;
  size_t offset_ = 0;
  std::string cause_;
};

Error ErrorAt(std::string_view text, size_t offset, std::string_view cause) {
  const std::string_view before = text.substr(0, offset);
  const int64_t line = std::count(before.begin(), before.end(), '\n') + 1;
  const auto column =
      static_cast<int64_t>(CountCharacters(before.substr(before.rfind('\n') + 1)) + 1);
  return Error(Code::kInvalidRequest, "invalid JSON at line {}, column {}: {}", line, column, cause)
      .With("line", line)
      .With("column", column)
      .With("cause", std::string(cause));
}

}  // namespace

Error ExplainJsonSyntaxError(std::string_view text, const ValueLimits& limits,
                             std::string_view otherwise) {
  if (const size_t valid = ValidUtf8Prefix(text); valid < text.size()) {
    return ErrorAt(text, valid, "the text is not UTF-8; save it as UTF-8");
  }
  FaultFinder finder(text, limits.max_depth);
  if (Json::sax_parse(text.begin(), text.end(), &finder)) return ErrorAt(text, 0, otherwise);
  return finder.too_deep() ? TooDeep(limits) : ErrorAt(text, finder.offset(), finder.cause());
}

}  // namespace themis
