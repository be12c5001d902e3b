#include "core/base/write_concern.h"

#include <array>

#include "core/base/enum_names.h"

namespace themis {
namespace {

constexpr std::array<std::string_view, 5> kNames = {"NONE", "ONE", "MAJORITY", "AVAILABLE", "ALL"};

}  // namespace

std::string_view WriteConcernName(WriteConcern concern) {
  return kNames.at(static_cast<size_t>(concern));
}

Result<WriteConcern> ParseWriteConcern(std::string_view name) {
  return ParseEnum<WriteConcern>("a write concern", kNames, name);
}

}  // namespace themis
