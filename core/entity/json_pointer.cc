#include "core/entity/json_pointer.h"

#include "core/entity/json.h"

namespace themis {
namespace {

constexpr size_t kMaxTokens = 1024;

Error NotAPointer(std::string_view pointer, std::string_view cause) {
  return {Code::kInvalidRequest, "{} is not a JSON pointer: {}", Excerpt(pointer), cause};
}

}  // namespace

Result<std::vector<std::string>> ParseJsonPointer(std::string_view pointer) {
  if (!pointer.empty() && pointer.front() != '/') {
    return NotAPointer(pointer, "it must begin with /");
  }
  std::vector<std::string> tokens;
  for (size_t i = 0; i < pointer.size(); ++i) {
    if (pointer[i] == '/') {
      if (tokens.size() == kMaxTokens) return NotAPointer(pointer, "it has too many steps");
      tokens.emplace_back();
    } else if (pointer[i] != '~') {
      tokens.back().push_back(pointer[i]);
    } else if (++i < pointer.size() && (pointer[i] == '0' || pointer[i] == '1')) {
      tokens.back().push_back(pointer[i] == '0' ? '~' : '/');
    } else {
      return NotAPointer(pointer, "write ~ as ~0, and a / in a name as ~1");
    }
  }
  return tokens;
}

std::string PointerStep(std::string_view token) {
  std::string step = "/";
  for (const char c : token) {
    if (c == '~' || c == '/') {
      step.append(c == '~' ? "~0" : "~1");
    } else {
      step.push_back(c);
    }
  }
  return step;
}

}  // namespace themis
