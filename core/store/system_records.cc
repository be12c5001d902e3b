#include "core/store/system_records.h"

#include <algorithm>
#include <charconv>

#include "core/base/coding.h"

namespace themis {
namespace {

constexpr std::string_view kSystemName = "default";
constexpr std::string_view kRoleLetters = "dtgvhm";

}  // namespace

std::string FamilyKey(FamilyId family) {
  return std::string(kFamilyKeyPrefix) + EncodeNumber(family);
}

FamilyId FamilyOfKey(std::string_view key) {
  return ByteReader(key.substr(kFamilyKeyPrefix.size())).Fixed<FamilyId>();
}

std::string EncodeFamilySpec(const FamilySpec& spec) {
  std::string out;
  PutSized(out, spec.collection);
  PutVarint(out, static_cast<uint64_t>(spec.role));
  PutVarint(out, static_cast<uint64_t>(spec.compaction.style));
  PutVarint(out, spec.compaction.fifo_max_bytes);
  PutSized(out, spec.policy);
  return out;
}

Result<FamilyInfo> DecodeFamily(std::string_view key, std::string_view value) {
  ByteReader in(value);
  FamilyInfo family{.id = FamilyOfKey(key)};
  family.spec.collection = in.Sized();
  const uint64_t role = in.Varint();
  const uint64_t style = in.Varint();
  family.spec.compaction.fifo_max_bytes = in.Varint();
  family.spec.policy = in.Sized();
  if (family.id == kSystemFamily || !in.ok() || role >= kRoleLetters.size() ||
      style > static_cast<uint64_t>(CompactionStyle::kFifo)) {
    return Error(Code::kCorruption, "the definition of family {} is malformed", family.id);
  }
  family.spec.role = static_cast<FamilyRole>(role);
  family.spec.compaction.style = static_cast<CompactionStyle>(style);
  return family;
}

std::string ColumnFamilyName(FamilyId family, const FamilySpec& spec) {
  if (family == kSystemFamily) return std::string(kSystemName);
  return fmt::format("{}{}/{}/{}", family, kRoleLetters.at(static_cast<size_t>(spec.role)),
                     spec.collection, spec.policy);
}

std::optional<FamilyInfo> ParseColumnFamilyName(std::string_view name) {
  if (name == kSystemName) return FamilyInfo{.spec = {.role = FamilyRole::kSystem}};
  FamilyInfo family;
  const char* end = name.data() + name.size();
  const auto [next, error] = std::from_chars(name.data(), end, family.id);
  if (error != std::errc() || end - next < 2 || next[1] != '/') return std::nullopt;
  const size_t role = kRoleLetters.find(*next);
  if (role == std::string_view::npos) return std::nullopt;
  const char* slash = std::find(next + 2, end, '/');
  if (slash == end) return std::nullopt;
  family.spec = {.collection = std::string(next + 2, slash),
                 .role = static_cast<FamilyRole>(role),
                 .policy = std::string(slash + 1, end)};
  return family;
}

}  // namespace themis
