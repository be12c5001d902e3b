#include "core/entity/field_path.h"

#include <charconv>

#include "core/entity/json.h"

namespace themis {
namespace {

constexpr size_t kMaxParts = 200;

}  // namespace

Result<FieldPath> FieldPath::Parse(std::string_view text) {
  FieldPath path;
  path.text_ = text;
  for (size_t begin = 0; begin <= text.size();) {
    const size_t end = std::min(text.find('.', begin), text.size());
    if (end == begin) {
      return Error(Code::kInvalidRequest,
                   "the field path {} has an empty part; write names joined by single dots",
                   Excerpt(text));
    }
    if (path.parts_.size() == kMaxParts) {
      return Error(Code::kInvalidRequest, "the field path {} has more than {} parts", Excerpt(text),
                   kMaxParts);
    }
    path.parts_.emplace_back(text.substr(begin, end - begin));
    begin = end + 1;
  }
  return path;
}

std::optional<size_t> ParseArrayIndex(std::string_view part) {
  if (part.size() > 1 && part.front() == '0') return std::nullopt;
  size_t index = 0;
  const auto [end, error] = std::from_chars(part.begin(), part.end(), index);
  if (error != std::errc() || end != part.end()) return std::nullopt;
  return index;
}

}  // namespace themis
