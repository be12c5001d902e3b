#include "core/blob/policy/rule.h"

#include <limits>
#include <type_traits>

#include "core/blob/policy/layout.h"

namespace themis {
namespace {

constexpr int kMaxVersionHistory = 100'000;

// Calls visit(number, member, highest value) for each key. The numbers are stored.
template <typename Visit>
void ForEachKey(Visit visit) {
  visit(1, &PolicyRule::mode, kModeNames.size() - 1);
  visit(2, &PolicyRule::copies, kMaxFragments);
  visit(3, &PolicyRule::data_shards, kMaxFragments);
  visit(4, &PolicyRule::parity_shards, kMaxFragments);
  visit(5, &PolicyRule::stripe_kb, kMaxStripeBytes >> 10);
  visit(6, &PolicyRule::tier, kTierNames.size() - 1);
  visit(7, &PolicyRule::priority, kPriorityNames.size() - 1);
  visit(8, &PolicyRule::sync_write, 1);
  visit(9, &PolicyRule::write_concern, static_cast<uint64_t>(WriteConcern::kAll));
  visit(10, &PolicyRule::read_preference, kReadPreferenceNames.size() - 1);
  visit(11, &PolicyRule::geo_replicate, 1);
  visit(12, &PolicyRule::auto_tier_down, 1);
  visit(13, &PolicyRule::tier_down_after_ms, std::numeric_limits<int64_t>::max());
  visit(14, &PolicyRule::rebuild_on_loss, 1);
  visit(15, &PolicyRule::retention_ms, std::numeric_limits<int64_t>::max());
  visit(16, &PolicyRule::backup_on_change, 1);
  visit(17, &PolicyRule::version_history, kMaxVersionHistory);
}

Status CheckRange(std::string_view key, std::optional<int> value, int lowest, int highest) {
  if (!value || (*value >= lowest && *value <= highest)) return {};
  return Error(Code::kInvalidValue, "{} must be from {} to {}, not {}", key, lowest, highest,
               *value);
}

}  // namespace

PolicyRule PolicyRule::WithoutLayout() const {
  PolicyRule rest = *this;
  rest.mode.reset();
  rest.copies = rest.data_shards = rest.parity_shards = rest.stripe_kb = std::nullopt;
  return rest;
}

void PolicyRule::Merge(const PolicyRule& stronger) {
  ForEachKey([&](uint64_t /*number*/, auto key, uint64_t /*highest*/) {
    if (stronger.*key) this->*key = stronger.*key;
  });
  const bool shards = stronger.data_shards || stronger.parity_shards;
  if (!stronger.mode && stronger.copies.has_value() != shards) {
    mode = shards ? RedundancyMode::kParity : RedundancyMode::kMirror;
  }
}

Status PolicyRule::Validate() const {
  THEMIS_TRY(CheckRange("replication_factor", copies, 1, kMaxFragments));
  THEMIS_TRY(CheckRange("data_shards", data_shards, 1, 24));
  THEMIS_TRY(CheckRange("parity_shards", parity_shards, 1, kMaxFragments - 24));
  THEMIS_TRY(CheckRange("stripe_size_kb", stripe_kb, 4, kMaxStripeBytes >> 10));
  THEMIS_TRY(CheckRange("version_history", version_history, 0, kMaxVersionHistory));
  if (mode && mode != RedundancyMode::kParity && (data_shards || parity_shards)) {
    return Error(Code::kInvalidValue, "data_shards and parity_shards go with PARITY, not {}",
                 NameOf(*mode));
  }
  if (!mode && copies && (data_shards || parity_shards)) {
    return Error(Code::kInvalidValue,
                 "replication_factor is for a mirror and shards are for parity; give one of them");
  }
  if (mode && mode != RedundancyMode::kMirror && copies.value_or(1) != 1) {
    return Error(Code::kInvalidValue, "replication_factor goes with MIRROR, not {}", NameOf(*mode));
  }
  return {};
}

void EncodeRule(const PolicyRule& rule, std::string& out) {
  std::string keys;
  uint64_t count = 0;
  ForEachKey([&](uint64_t number, auto key, uint64_t /*highest*/) {
    if (!(rule.*key)) return;
    ++count;
    PutVarint(keys, number);
    PutVarint(keys, static_cast<uint64_t>(*(rule.*key)));
  });
  PutVarint(out, count);
  out += keys;
}

PolicyRule DecodeRule(ByteReader& in) {
  PolicyRule rule;
  for (uint64_t left = in.Varint(); left > 0 && in.ok(); --left) {
    const uint64_t wanted = in.Varint();
    const uint64_t value = in.Varint();
    bool known = false;
    ForEachKey([&](uint64_t number, auto key, uint64_t highest) {
      if (number != wanted || value > highest) return;
      rule.*key =
          static_cast<typename std::remove_reference_t<decltype(rule.*key)>::value_type>(value);
      known = true;
    });
    if (!known) in.Fail();
  }
  return rule;
}

}  // namespace themis
