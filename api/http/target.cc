#include "api/http/target.h"

#include <algorithm>
#include <charconv>

#include "core/base/text_decoding.h"

namespace themis {
namespace {

constexpr size_t kMaxParameters = 100;

// In `shape`, a 0 stands for any digit.
bool HasShape(std::string_view text, std::string_view shape) {
  return std::equal(text.begin(), text.end(), shape.begin(), shape.end(), [](char c, char wanted) {
    return wanted == '0' ? c >= '0' && c <= '9' : c == wanted;
  });
}

// Whether a plus between these begins the offset of a time such as 2020-09-13T14:26:40.5+02:00.
bool IsTimeOffset(std::string_view before, std::string_view after) {
  constexpr std::string_view kTime = "T00:00:00";
  const size_t point = before.find_last_not_of("0123456789");
  if (point != std::string_view::npos && before[point] == '.') before = before.substr(0, point);
  return before.size() >= kTime.size() &&
         HasShape(before.substr(before.size() - kTime.size()), kTime) &&
         (HasShape(after.substr(0, 5), "00:00") || HasShape(after.substr(0, 7), "00%3A00"));
}

// Removes and gives the text up to the first `separator`, and drops that.
std::string_view TakeUntil(std::string_view& text, char separator) {
  const std::string_view piece = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(piece.size() + 1, text.size()));
  return piece;
}

}  // namespace

Status RequestTarget::Parse(std::string_view text, Fields& parameters) {
  path_.clear();
  decoded_.clear();
  decoded_.reserve(text.size());  // so that views of it stay valid

  std::string_view path = TakeUntil(text, '?');
  // Proxies send the scheme and host too.
  if (path.starts_with("http://") || path.starts_with("https://")) {
    path.remove_prefix(std::min(path.find('/', path.find("//") + 2), path.size()));
  }
  if (!path.starts_with('/')) return Error(Code::kInvalidRequest, "the path must begin with /");
  // A final slash leaves an empty segment, which matches nothing: with an empty id,
  // DELETE /collections/c/$id must not drop the collection.
  while (!path.empty()) {
    const std::string_view raw = path.substr(1, path.find('/', 1) - 1);
    path.remove_prefix(1 + raw.size());
    THEMIS_ASSIGN(const std::string_view segment, Decode(raw, false));
    path_.push_back(segment);
  }
  return ParseQuery(text, parameters);
}

Status RequestTarget::ParseQuery(std::string_view query, Fields& parameters) {
  while (!query.empty()) {
    std::string_view pair = TakeUntil(query, '&');
    if (pair.empty()) continue;
    THEMIS_ASSIGN(const std::string_view name, Decode(TakeUntil(pair, '='), true));
    THEMIS_ASSIGN(const std::string_view value, Decode(pair, true));
    for (const auto& earlier : parameters) {
      if (earlier.first == name) {
        return Error(Code::kInvalidRequest, "the parameter '{}' is given twice", name);
      }
    }
    if (parameters.size() == kMaxParameters) {
      return Error(Code::kInvalidRequest, "the URL has more than {} parameters", kMaxParameters);
    }
    parameters.emplace_back(name, value);
  }
  return {};
}

Result<std::string_view> RequestTarget::Decode(std::string_view text, bool plus_is_space) {
  if (std::all_of(text.begin(), text.end(), [](uint8_t c) { return c > '+' && c < 0x80; })) {
    return text;
  }
  const size_t start = decoded_.size();
  const auto decoded = [&] { return std::string_view(decoded_).substr(start); };
  for (size_t i = 0; i < text.size(); ++i) {
    auto byte = static_cast<uint8_t>(text[i]);
    if (byte == '%') {
      const std::string_view digits = text.substr(i + 1, 2);
      const char* first = digits.data();
      if (std::from_chars(first, first + digits.size(), byte, 16).ptr - first != 2) {
        return Error(Code::kInvalidRequest,
                     "'%{}' in the URL is not an escape; write a percent sign as %25", digits);
      }
      i += 2;
    } else if (byte == '+' && plus_is_space && !IsTimeOffset(decoded(), text.substr(i + 1))) {
      byte = ' ';
    }
    decoded_.push_back(static_cast<char>(byte));
  }
  if (!IsUtf8(decoded())) {
    return Error(Code::kInvalidRequest, "the URL holds text that is not UTF-8; encode it as UTF-8");
  }
  return decoded();
}

}  // namespace themis
