#include "api/routes/preconditions.h"

#include <charconv>
#include <string>

#include "core/entity/json.h"
#include "core/entity/members.h"

namespace themis {
namespace {

enum class WeakTags : uint8_t { kMatch, kNeverMatch };

Result<std::optional<VersionSet>> ParseTags(const Request& request, std::string_view header,
                                            WeakTags weak_tags) {
  const std::optional<std::string_view> value = request.Header(header);
  if (!value) return std::nullopt;
  if (*value == "*") return VersionSet{.any = true};
  VersionSet set;
  for (const std::string& piece : SplitList(*value)) {
    std::string_view tag = piece;
    const bool weak = tag.starts_with("W/");
    if (weak) tag.remove_prefix(2);
    const bool quoted = tag.size() >= 2 && tag.starts_with('"') && tag.ends_with('"');
    const std::optional<Version> version =
        ParseVersion(quoted ? tag.substr(1, tag.size() - 2) : tag);
    if (!quoted && !version) {
      return Error(Code::kInvalidRequest, "{} must be * or versions in quotes, as in ETag, not {}",
                   header, Excerpt(*value));
    }
    if (version && (!weak || weak_tags == WeakTags::kMatch)) set.versions.push_back(*version);
  }
  return set;
}

}  // namespace

std::optional<Version> ParseVersion(std::string_view text) {
  Version version = 0;
  const char* last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data(), last, version);
  if (error != std::errc() || end != last) return std::nullopt;
  return version;
}

Result<std::optional<VersionSet>> IfMatch(const Request& request) {
  return ParseTags(request, "If-Match", WeakTags::kNeverMatch);
}

Result<std::optional<VersionSet>> IfNoneMatch(const Request& request) {
  return ParseTags(request, "If-None-Match", WeakTags::kMatch);
}

}  // namespace themis
