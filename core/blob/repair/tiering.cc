#include "core/blob/repair/tiering.h"

#include <algorithm>

namespace themis {
namespace {

// "Often" is so many reads from its fragments within so long.
constexpr uint64_t kOftenReads = 16;
constexpr int64_t kOftenWindowMs = 3'600'000;

std::optional<Tier> TierBelow(const Survey& survey, Tier tier) {
  std::optional<Tier> below;
  for (const RosterEntry& target : survey.roster->entries) {
    if (target.tier > tier && target.online() && !target.leaving()) {
      below = std::min(target.tier, below.value_or(target.tier));
    }
  }
  return below;
}

bool IsReadOften(const BlobRecord& blob, Findings& findings, int64_t unix_ms) {
  const std::shared_ptr<BlobActivity> activity = findings.ActivityOf(blob.id);
  if (activity->mark_ms < blob.tiers.back().from_ms ||
      unix_ms - activity->mark_ms > kOftenWindowMs) {
    activity->mark_ms = std::max(unix_ms, blob.tiers.back().from_ms);
    activity->reads_at_mark = activity->reads.load();
  }
  return activity->reads - activity->reads_at_mark >= kOftenReads;
}

// A tier, or one target, that has a capacity.
struct Quota {
  Tier tier = Tier::kHot;
  MemberSet members;
  uint64_t capacity_bytes = 0;
  uint64_t used_bytes = 0;

  uint64_t BytesOf(const BlobRecord& blob) const {
    return blob.FragmentBytes() * std::count_if(blob.fragments.begin(), blob.fragments.end(),
                                                [&](const Fragment& fragment) {
                                                  return members.contains(fragment.member);
                                                });
  }
};

std::vector<Quota> QuotasOf(const Survey& survey) {
  std::vector<Quota> quotas;
  for (const auto& [tier, rules] : survey.book->policies().tiers) {
    if (rules.capacity_bytes == 0) continue;
    Quota& quota = quotas.emplace_back(Quota{.tier = tier, .capacity_bytes = rules.capacity_bytes});
    for (const RosterEntry& target : survey.roster->entries) {
      if (target.tier == tier) quota.members.insert(target.member);
    }
  }
  for (const RosterEntry& target : survey.roster->entries) {
    if (target.capacity_bytes != 0)
      quotas.push_back({target.tier, {target.member}, target.capacity_bytes});
  }
  for (Quota& quota : quotas) {
    for (const MemberId id : quota.members)
      quota.used_bytes += id == 0 ? 0 : survey.catalog->UsedBytes(id);
  }
  return quotas;
}

// Takes room for the blob in its own tier, if a tenth of every capacity there is left afterwards.
bool TakeRoom(std::vector<Quota>& quotas, const BlobRecord& blob, const Policy& home) {
  const uint64_t fragment_bytes = FragmentPayloadBytes(home.layout, blob.size_bytes);
  const auto needed = [&](const Quota& quota) -> uint64_t {
    if (quota.tier != home.tier) return 0;
    return fragment_bytes * std::min<uint64_t>(quota.members.size(), home.layout.fragments);
  };
  const bool fits = std::all_of(quotas.begin(), quotas.end(), [&](const Quota& quota) {
    return quota.tier != home.tier ||
           quota.used_bytes + needed(quota) <= quota.capacity_bytes / 10 * 9;
  });
  for (Quota& quota : quotas) quota.used_bytes += fits ? needed(quota) : 0;
  return fits;
}

void Relieve(const Survey& survey, const Quota& quota, const std::vector<BlobPtr>& coldest_first,
             TierMoves& moves) {
  const std::optional<Tier> below = TierBelow(survey, quota.tier);
  if (quota.used_bytes <= quota.capacity_bytes || !below) return;
  const auto on_its_way = [&](const BlobRecord& blob) {
    const auto move = moves.find(blob.id);
    return (move != moves.end() && move->second) || survey.PolicyOf(blob).tier > blob.tier();
  };
  uint64_t leaving_bytes = 0;
  for (const BlobPtr& blob : coldest_first)
    leaving_bytes += on_its_way(*blob) ? quota.BytesOf(*blob) : 0;
  for (const BlobPtr& blob : coldest_first) {
    if (quota.used_bytes <= quota.capacity_bytes + leaving_bytes) return;
    if (blob->tier() > quota.tier || on_its_way(*blob) || quota.BytesOf(*blob) == 0) continue;
    moves[blob->id] = TierMove{*below, MoveReason::kCapacity};
    leaving_bytes += quota.BytesOf(*blob);
  }
}

}  // namespace

int64_t LastAccessMs(const BlobRecord& blob, Findings& findings) {
  return std::max(
      {blob.created_ms, blob.accessed_ms, findings.ActivityOf(blob.id)->last_read_ms.load()});
}

std::optional<int64_t> TierDownTimeMs(const Survey& survey, const BlobRecord& blob,
                                      Findings& findings) {
  const Policy policy = survey.PolicyOf(blob);
  if (!policy.tier_down_after_ms || !TierBelow(survey, policy.tier)) return std::nullopt;
  return std::max(LastAccessMs(blob, findings), blob.tiers.back().from_ms) +
         *policy.tier_down_after_ms;
}

TierMoves ChooseTierMoves(const Survey& survey, Findings& findings, int64_t unix_ms) {
  TierMoves moves;
  std::vector<Quota> quotas = QuotasOf(survey);
  std::vector<std::pair<int64_t, BlobPtr>> by_access;
  for (const auto& [id, blob] : survey.catalog->blobs) {
    if (IsShared(blob->kind.type)) continue;
    by_access.emplace_back(LastAccessMs(*blob, findings), blob);
    if (survey.PolicyOf(*blob).tier != blob->tier()) continue;  // its last move comes first
    if (blob->move && blob->move->reason != MoveReason::kRequested &&
        IsReadOften(*blob, findings, unix_ms) &&
        TakeRoom(quotas, *blob, survey.book->Resolve(blob->kind, blob->patch))) {
      moves[id] = std::nullopt;
    } else if (const auto due_ms = TierDownTimeMs(survey, *blob, findings);
               due_ms && *due_ms <= unix_ms) {
      moves[id] =
          TierMove{TierBelow(survey, blob->tier()).value_or(blob->tier()), MoveReason::kUnread};
    }
  }
  std::sort(by_access.begin(), by_access.end());
  std::vector<BlobPtr> coldest_first;
  coldest_first.reserve(by_access.size());
  for (auto& [time, blob] : by_access) coldest_first.push_back(std::move(blob));
  for (const Quota& quota : quotas) Relieve(survey, quota, coldest_first, moves);
  return moves;
}

}  // namespace themis
