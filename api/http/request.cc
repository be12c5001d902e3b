#include "api/http/request.h"

#include <array>
#include <charconv>

#include "core/base/enum_names.h"

namespace themis {
namespace {

std::optional<std::string_view> FindField(const Fields& fields, std::string_view name) {
  for (const auto& [key, value] : fields) {
    if (key == name) return value;
  }
  return std::nullopt;
}

}  // namespace

std::string_view MethodName(Method method) {
  constexpr std::array<std::string_view, 8> kNames = {"GET",   "HEAD",   "POST",    "PUT",
                                                      "PATCH", "DELETE", "OPTIONS", "OTHER"};
  return kNames.at(static_cast<size_t>(method));
}

std::string_view Request::Segment(std::string_view name) const {
  const std::optional<std::string_view> value = FindField(segments, name);
  THEMIS_CHECK(value.has_value());
  return *value;
}

std::optional<std::string_view> Request::Parameter(std::string_view name) const {
  return FindField(parameters, name);
}

Result<bool> Request::BoolParameter(std::string_view name, bool fallback) const {
  const std::optional<std::string_view> text = Parameter(name);
  if (!text) return fallback;
  if (text->empty() || *text == "1" || EqualsIgnoringCase(*text, "true")) return true;
  if (*text == "0" || EqualsIgnoringCase(*text, "false")) return false;
  return Error(Code::kInvalidRequest, "the parameter '{}' must be true or false, not '{}'", name,
               *text);
}

Result<int64_t> Request::IntParameter(std::string_view name, int64_t fallback, int64_t min,
                                      int64_t max) const {
  const std::optional<std::string_view> text = Parameter(name);
  if (!text) return fallback;
  int64_t value = 0;
  const char* last = text->data() + text->size();
  const auto [end, error] = std::from_chars(text->data(), last, value);
  if (error == std::errc() && end == last && value >= min && value <= max) return value;
  return Error(Code::kInvalidRequest,
               "the parameter '{}' must be a whole number from {} to {}, not '{}'", name, min, max,
               *text);
}

std::optional<std::string_view> Request::Header(std::string_view name) const {
  for (const auto& [key, value] : headers) {
    if (key.size() == name.size() && EqualsIgnoringCase(key, name)) return value;
  }
  return std::nullopt;
}

}  // namespace themis
