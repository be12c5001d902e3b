#include "core/record/layered_snapshot.h"

namespace themis {

Result<std::vector<std::optional<std::string>>> LayeredSnapshot::GetMany(
    FamilyId family, std::span<const std::string> keys, ReadMode mode) const {
  auto values = below_->GetMany(family, keys, mode);
  if (!values && values.error().code() == Code::kWouldBlock) return values;
  if (!values) values.emplace(keys.size());  // they may all be found elsewhere
  std::string value;
  for (size_t i = 0; i < keys.size(); ++i) {
    std::optional<std::string>& answer = (*values)[i];
    if (answer && Stands(family, keys[i], *answer)) continue;
    THEMIS_ASSIGN(const bool found, Get(family, keys[i], value, mode));
    answer = found ? std::optional(value) : std::nullopt;
  }
  return values;
}

}  // namespace themis
