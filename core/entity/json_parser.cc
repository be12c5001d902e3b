#include <simdjson.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <vector>

#include "core/entity/base64.h"
#include "core/entity/json.h"
#include "core/entity/json_syntax_error.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

namespace dom = simdjson::dom;

// A parser's buffers are many times the size of its text, so only small ones are kept for reuse.
constexpr size_t kMaxTextForKeptParser = size_t{128} << 10;
// Up to this many fields, comparing every pair of names beats hashing them.
constexpr size_t kMaxFieldsWithoutHashing = 24;
// The least magnitude that rounds to infinity as a float32.
constexpr double kFloatOverflow = 0x1.ffffffp127;

class Encoder {
 public:
  Encoder(const ValueLimits& limits, size_t text_bytes) : limits_(limits) {
    builder_.Reserve(text_bytes);
  }

  Result<Value> Encode(dom::element root) && {
    THEMIS_TRY(Add(root, 0));
    return builder_.Finish();
  }

 private:
  Status Add(dom::element element, size_t depth) {
    switch (element.type()) {
      case dom::element_type::OBJECT:
        return AddObject(element.get_object().value_unsafe(), depth);
      case dom::element_type::ARRAY:
        return AddArray(element.get_array().value_unsafe(), depth);
      case dom::element_type::INT64:
        builder_.Int(element.get_int64().value_unsafe());
        break;
      case dom::element_type::UINT64:
        builder_.Uint(element.get_uint64().value_unsafe());
        break;
      case dom::element_type::DOUBLE:
        builder_.Double(element.get_double().value_unsafe());
        break;
      case dom::element_type::STRING:
        builder_.String(element.get_string().value_unsafe());
        break;
      case dom::element_type::BOOL:
        builder_.Bool(element.get_bool().value_unsafe());
        break;
      case dom::element_type::NULL_VALUE:
        builder_.Null();
        break;
    }
    return {};
  }

  Status AddArray(dom::array array, size_t depth) {
    if (depth >= limits_.max_depth) return TooDeep(limits_);
    builder_.BeginArray();
    for (const dom::element element : array) THEMIS_TRY(Add(element, depth + 1));
    builder_.End();
    return {};
  }

  Status AddObject(dom::object object, size_t depth) {
    const size_t first = fields_.size();
    PushDistinctFields(object);
    const size_t end = fields_.size();
    if (end - first == 1) {
      const auto [name, value] = fields_.back();
      const bool binary = name == "$binary" && value.is_string();
      if (binary || (name == "$vector" && value.is_array())) {
        fields_.pop_back();
        return binary ? AddBinary(value.get_string().value_unsafe())
                      : AddVector(value.get_array().value_unsafe());
      }
    }
    if (depth >= limits_.max_depth) return TooDeep(limits_);
    builder_.BeginObject();
    for (size_t i = first; i < end; ++i) {
      builder_.Key(fields_[i].first);
      THEMIS_TRY(Add(fields_[i].second, depth + 1));
    }
    builder_.End();
    fields_.resize(first);
    return {};
  }

  void PushDistinctFields(dom::object object) {
    const size_t first = fields_.size();
    const bool hashing = object.size() > kMaxFieldsWithoutHashing;
    std::unordered_map<std::string_view, size_t> positions;
    for (const auto [name, value] : object) {
      size_t position = first;
      if (hashing) {
        position = positions.try_emplace(name, fields_.size()).first->second;
      } else {
        while (position < fields_.size() && fields_[position].first != name) ++position;
      }
      if (position == fields_.size()) {
        fields_.emplace_back(name, value);
      } else {
        fields_[position].second = value;
      }
    }
  }

  Status AddBinary(std::string_view text) {
    const std::optional<std::string> bytes = DecodeBase64(text);
    if (!bytes) {
      return Error(Code::kInvalidValue, "the $binary {} is not base64", Excerpt(text));
    }
    builder_.Binary(*bytes);
    return {};
  }

  Status AddVector(dom::array array) {
    std::vector<float> numbers;
    for (const dom::element element : array) {
      double number = 0;
      if (element.get(number) != simdjson::SUCCESS || std::abs(number) >= kFloatOverflow) {
        return Error(Code::kInvalidValue,
                     "element {} of a $vector is not a number in the range of a float32",
                     numbers.size());
      }
      constexpr double kMax = std::numeric_limits<float>::max();
      numbers.push_back(static_cast<float>(std::clamp(number, -kMax, kMax)));
    }
    builder_.Vector(numbers);
    return {};
  }

  const ValueLimits& limits_;
  ValueBuilder builder_;
  std::vector<std::pair<std::string_view, dom::element>> fields_;  // of every open object
};

Result<Value> ParseWith(dom::parser& parser, std::string_view text, const ValueLimits& limits) {
  dom::element root;
  const simdjson::error_code error = parser.parse(text.data(), text.size()).get(root);
  if (error == simdjson::DEPTH_ERROR) {
    return TooDeep({.max_depth = std::min(limits.max_depth, parser.max_depth())});
  }
  if (error != simdjson::SUCCESS) {
    return ExplainJsonSyntaxError(text, limits, simdjson::error_message(error));
  }
  return Encoder(limits, text.size()).Encode(root);
}

}  // namespace

Result<Value> ParseJson(std::string_view text, const ValueLimits& limits) {
  if (text.size() > limits.max_bytes) return TooLarge(limits);
  if (text.empty()) return Error(Code::kInvalidRequest, "JSON was expected, but there is no text");
  if (text.size() > kMaxTextForKeptParser) {
    dom::parser parser;
    return ParseWith(parser, text, limits);
  }
  thread_local dom::parser kept_parser;
  return ParseWith(kept_parser, text, limits);
}

}  // namespace themis
