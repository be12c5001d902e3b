#include "core/entity/members.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "core/entity/json.h"

namespace themis {
namespace {

// Bounds the work that one request can ask for each document.
constexpr size_t kMaxPaths = 32;

Error WrongMember(std::string_view name, std::string_view wanted, ValueView found) {
  return Error(Code::kInvalidRequest, "'{}' must be {}, not {}", name, wanted, Excerpt(found));
}

}  // namespace

Status CheckMembers(ValueView object, std::string_view what,
                    std::initializer_list<std::string_view> known) {
  if (!object.is_object()) {
    return Error(Code::kInvalidRequest, "{} must be a JSON object, not {}", what,
                 DescribeType(object.type()));
  }
  for (const Field field : object.fields()) {
    if (std::ranges::find(known, field.name) != known.end()) continue;
    return Error(Code::kInvalidRequest, "unknown key {} in {}; its keys are: {}",
                 Excerpt(field.name), what, fmt::join(known, ", "));
  }
  return {};
}

Result<std::optional<std::string_view>> StringMember(ValueView object, std::string_view name) {
  const ValueView member = object.Find(name);
  if (!IsGiven(member)) return std::nullopt;
  if (!member.is_string()) return WrongMember(name, "a string", member);
  return member.AsString();
}

Result<bool> BoolMember(ValueView object, std::string_view name, bool fallback) {
  const ValueView member = object.Find(name);
  if (!IsGiven(member)) return fallback;
  if (!member.is_bool()) return WrongMember(name, "true or false", member);
  return member.AsBool();
}

Result<int64_t> IntMember(ValueView object, std::string_view name, int64_t fallback, int64_t min,
                          int64_t max) {
  const ValueView member = object.Find(name);
  if (!IsGiven(member)) return fallback;
  const std::optional<int64_t> number = member.ToInt64();
  if (!number || *number < min || *number > max) {
    return WrongMember(name, fmt::format("a whole number from {} to {}", min, max), member);
  }
  return *number;
}

Result<std::vector<std::string>> StringsMember(ValueView object, std::string_view name) {
  const ValueView member = object.Find(name);
  if (member.is_string()) return SplitList(member.AsString());
  if (IsGiven(member) && !member.is_array()) return WrongMember(name, "a list of names", member);
  std::vector<std::string> strings;
  for (const ValueView element : member.elements()) {
    if (!element.is_string()) return WrongMember(name, "a list of names", member);
    strings.emplace_back(element.AsString());
  }
  return strings;
}

Result<std::vector<FieldPath>> PathsMember(ValueView object, std::string_view name) {
  THEMIS_ASSIGN(const std::vector<std::string> texts, StringsMember(object, name));
  if (texts.size() > kMaxPaths) {
    return Error(Code::kInvalidRequest, "'{}' names {} fields, and {} is the most", name,
                 texts.size(), kMaxPaths);
  }
  std::vector<FieldPath> paths;
  for (const std::string& text : texts) {
    Result<FieldPath> path = ParseStoredPath(text);
    if (!path) return path.error().Within(fmt::format("'{}'", name));
    if (std::ranges::find(paths, *path) != paths.end()) {
      return Error(Code::kInvalidRequest, "'{}' names {} twice", name, Excerpt(text));
    }
    paths.push_back(std::move(*path));
  }
  return paths;
}

Result<FieldPath> ParseStoredPath(std::string_view text) {
  if (text == "_version") {
    return Error(Code::kInvalidRequest,
                 "'_version' is not one of a document's fields; store a time in a field of your "
                 "own and use that");
  }
  if (text.starts_with('$')) {
    return Error(Code::kInvalidRequest, "name the field {} without the '$'", Excerpt(text));
  }
  return FieldPath::Parse(text);
}

std::vector<std::string> SplitList(std::string_view text) {
  std::vector<std::string> pieces;
  for (size_t begin = 0; begin <= text.size();) {
    const size_t end = std::min(text.find(',', begin), text.size());
    std::string_view piece = text.substr(begin, end - begin);
    while (piece.starts_with(' ')) piece.remove_prefix(1);
    while (piece.ends_with(' ')) piece.remove_suffix(1);
    pieces.emplace_back(piece);
    begin = end + 1;
  }
  return pieces;
}

}  // namespace themis
