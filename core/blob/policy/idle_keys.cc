#include "core/blob/policy/idle_keys.h"

namespace themis {

std::vector<std::string> IdleKeys(std::string_view section,
                                  const std::map<BlobType, PolicyRule>& rules) {
  std::vector<std::string> found;
  for (const auto& [type, rule] : rules) {
    const std::string place = fmt::format("{}.{}", section, NameOf(type));
    const auto note = [&](std::string_view key, std::string_view why) {
      found.push_back(fmt::format("{}.{} has no effect: {}", place, key, why));
    };
    if (rule.write_concern && type != BlobType::kWal) {
      note("write_concern", "it is about the log, so set it on WAL, a collection or a document");
    }
    if (rule.rebuild_on_loss == true && !NameOf(type).starts_with("INDEX_")) {
      note("rebuild_on_loss", "only the INDEX_ types can be built again");
    }
    if (IsShared(type) && (rule.auto_tier_down == true || rule.tier_down_after_ms)) {
      note(rule.tier_down_after_ms ? "tier_down_after_days" : "auto_tier_down",
           "what the whole store depends on stays in its tier");
    }
    if (rule.stripe_kb && (IsShared(type) || rule.copies)) {
      note("stripe_size_kb", "a mirror has no stripes");
    }
  }
  return found;
}

}  // namespace themis
