// A YAML settings file as a tree whose errors say where they are:
//   conf/server.yaml:7: limits.nesting: must be a whole number from 1 to 1000, not 'deep'
#pragma once

#include <cmath>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/enum_names.h"
#include "core/base/result.h"

namespace themis {

// A plain value. Every failure is kInvalidRequest. A key with nothing after it is null, which
// counts as an empty mapping or list.
class YamlNode {
 public:
  enum class Kind : uint8_t { kNull, kScalar, kList, kMapping };

  // A file that is absent or empty gives null. A repeated key is an error.
  static Result<YamlNode> Load(const std::string& file);
  // `file` names the text in errors, and relative paths start from its folder.
  static Result<YamlNode> Parse(const std::string& text, const std::string& file);

  Kind kind() const { return kind_; }
  const std::string& key() const { return key_; }    // in the mapping that holds it
  const std::string& path() const { return path_; }  // such as "auth.tokens[0].role"

  // Mappings. Find() gives null for an absent key. An unknown key's error names the nearest.
  Result<std::span<const YamlNode>> Members() const;
  Status CheckKeys(std::span<const std::string_view> known) const;
  Status CheckKeys(std::initializer_list<std::string_view> known) const {
    return CheckKeys(std::span(known.begin(), known.size()));
  }
  const YamlNode* Find(std::string_view key) const;

  // Lists. A scalar counts as a list of itself.
  Result<std::span<const YamlNode>> Items() const;

  // Scalars.
  bool quoted() const { return quoted_; }
  Result<std::string> AsText() const;
  Result<std::string> AsPath() const;
  Result<bool> AsBool() const;
  Result<int64_t> AsInt(int64_t min, int64_t max) const;
  Result<double> AsNumber(double min, double max) const;
  template <typename Enum>
  Result<Enum> AsEnum(std::span<const std::string_view> names) const {
    THEMIS_ASSIGN(const std::string text, AsText());
    return Locate(ParseEnum<Enum>("the value", names, text));
  }

  // If the mapping has `key`, these read its value into `out`.
  Status ReadBool(std::string_view key, bool& out) const;
  Status ReadText(std::string_view key, std::string& out) const;
  Status ReadPath(std::string_view key, std::string& out) const;
  // Takes a number from `min` to `max`, and multiplies it by `unit`.
  template <typename Integer>
  Status ReadScaled(std::string_view key, double min, double max, double unit, Integer& out) const {
    if (const YamlNode* node = Find(key)) {
      THEMIS_ASSIGN(const double number, node->AsNumber(min, max));
      out = static_cast<Integer>(std::ceil(number * unit));
    }
    return {};
  }

  // An error about this node.
  Error Fail(std::string_view problem) const;
  // Passes a success through, and puts this node's place before an error's message.
  template <typename T>
  Result<T> Locate(Result<T> result) const {
    if (!result) return Fail(result.error().message());
    return result;
  }

 private:
  class Builder;

  Kind kind_ = Kind::kNull;
  bool quoted_ = false;
  std::string file_;
  int line_ = 1;
  std::string key_;
  std::string path_;
  std::string text_;
  std::vector<YamlNode> children_;
};

}  // namespace themis
