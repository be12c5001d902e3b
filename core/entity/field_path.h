#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"

namespace themis {

// A dotted path such as "address.city" or "tags.0". The default has no parts.
class FieldPath {
 public:
  // kInvalidRequest for an empty part or more than 200 parts.
  static Result<FieldPath> Parse(std::string_view text);

  const std::string& text() const { return text_; }
  const std::vector<std::string>& parts() const { return parts_; }
  bool StartsAt(std::string_view field) const { return !parts_.empty() && parts_[0] == field; }
  bool is_id() const { return text_ == "_id"; }

  bool operator==(const FieldPath& other) const { return text_ == other.text_; }

 private:
  std::string text_;
  std::vector<std::string> parts_;
};

// The array position that a part names: digits with no leading zero.
std::optional<size_t> ParseArrayIndex(std::string_view part);

}  // namespace themis
