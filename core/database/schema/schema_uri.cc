#include "core/database/schema/schema_uri.h"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <filesystem>

namespace themis {
namespace {

std::optional<std::string> PercentDecode(std::string_view text) {
  std::string out;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '%') {
      out.push_back(text[i]);
      continue;
    }
    const std::string_view digits = text.substr(i + 1, 2);
    uint8_t byte = 0;
    if (std::from_chars(digits.begin(), digits.end(), byte, 16).ptr - digits.begin() != 2) {
      return std::nullopt;
    }
    out.push_back(static_cast<char>(byte));
    i += 2;
  }
  return out;
}

std::string Resolve(std::string_view base, std::string_view reference) {
  if (reference.empty()) return std::string(base);
  if (reference.find(':') < reference.find_first_of("/?")) return std::string(reference);
  const size_t after_scheme = base.find(':') + 1;
  if (reference.starts_with("//"))
    return std::string(base.substr(0, after_scheme)).append(reference);

  base = base.substr(0, base.find('?'));
  if (reference.starts_with('?')) return std::string(base).append(reference);
  const size_t path_start = base.substr(after_scheme).starts_with("//")
                                ? std::min(base.find('/', after_scheme + 2), base.size())
                                : after_scheme;
  // A URI's path merges and loses its dot segments just as a file's does.
  std::filesystem::path path = path_start == base.size() ? "/" : base.substr(path_start);
  path.replace_filename(reference);
  return std::string(base.substr(0, path_start)).append(path.lexically_normal().string());
}

}  // namespace

std::optional<SchemaUri> ResolveSchemaUri(std::string_view base, std::string_view reference) {
  const size_t hash = std::min(reference.find('#'), reference.size());
  std::optional<std::string> fragment =
      PercentDecode(reference.substr(std::min(hash + 1, reference.size())));
  if (!fragment) return std::nullopt;
  return SchemaUri{Resolve(base, reference.substr(0, hash)), std::move(*fragment)};
}

}  // namespace themis
