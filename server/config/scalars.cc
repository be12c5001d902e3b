#include "server/config/scalars.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cstdio>
#include <memory>
#include <numeric>
#include <system_error>
#include <vector>

#include "core/base/enum_names.h"
#include "core/base/text_decoding.h"

namespace themis {
namespace {

constexpr size_t kMaxFileBytes = 1 << 20;

template <typename Number>
Result<Number> ParseInRange(std::string_view kind, std::string_view text, Number min, Number max) {
  Number value = 0;
  const char* last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data(), last, value);
  if (error == std::errc() && end == last && value >= min && value <= max) return value;
  return Error(Code::kInvalidRequest, "must be a {} from {} to {}, not '{}'", kind, min, max, text);
}

size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 1; j < row.size(); ++j) {
      const size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

Error CannotRead(const std::string& path) {
  return Error(Code::kInvalidRequest, "cannot read {}: {}", path,
               std::generic_category().message(errno));
}

}  // namespace

Result<bool> ParseBoolSetting(std::string_view text) {
  constexpr std::array<std::string_view, 8> kWords = {"false", "true", "no", "yes",
                                                      "off",   "on",   "0",  "1"};
  const Result<size_t> position = FindName("", kWords, text);
  if (position) return *position % 2 == 1;
  return Error(Code::kInvalidRequest, "must be true or false, not '{}'", text);
}

Result<int64_t> ParseIntSetting(std::string_view text, int64_t min, int64_t max) {
  return ParseInRange("whole number", text, min, max);
}

Result<double> ParseNumberSetting(std::string_view text, double min, double max) {
  return ParseInRange("number", text, min, max);
}

std::string_view NearestName(std::string_view name, std::span<const std::string_view> candidates) {
  // A name that was cut short or extended, as "memory" for "memory_mb", beats any other.
  const auto distance = [&](std::string_view candidate) {
    const bool contained = candidate.find(name) != std::string_view::npos ||
                           name.find(candidate) != std::string_view::npos;
    return std::pair(!contained, EditDistance(name, candidate));
  };
  return *std::min_element(
      candidates.begin(), candidates.end(),
      [&](std::string_view a, std::string_view b) { return distance(a) < distance(b); });
}

Result<std::optional<std::string>> ReadTextFile(const std::string& path) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file && errno == ENOENT) return std::optional<std::string>();
  if (!file) return CannotRead(path);
  std::string bytes(kMaxFileBytes + 1, '\0');
  bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file.get()));
  if (std::ferror(file.get()) != 0) return CannotRead(path);
  if (bytes.size() > kMaxFileBytes) {
    return Error(Code::kInvalidRequest, "{} is over {} bytes, too large for a settings file", path,
                 kMaxFileBytes);
  }
  std::string storage;
  const Result<std::string_view> text = DecodeText(bytes, storage);
  if (!text) return text.error().Within(path);
  return std::optional(std::string(*text));
}

}  // namespace themis
