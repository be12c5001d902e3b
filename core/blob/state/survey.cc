#include "core/blob/state/survey.h"

#include <algorithm>

#include "core/blob/catalog/plain_file.h"

namespace themis {
namespace {

// Even a delete needs room for the catalog's record, beside its own in the log and in a table file.
constexpr uint64_t kLastBytes = 256 << 10;

// What a writer may have sent to a disk since its free space was last measured.
constexpr uint64_t kInFlightBytes = 2 << 20;

// How many targets may be on this one's file system. Counting a twin disk only errs on the safe
// side.
uint64_t Sharers(const Roster& roster, const RosterEntry& target) {
  const uint64_t capacity = target.disk->space().capacity_bytes;
  return std::count_if(roster.entries.begin(), roster.entries.end(), [&](const RosterEntry& other) {
    return other.online() && other.disk->space().capacity_bytes == capacity;
  });
}

struct Tally {
  int good = 0;
  int rotten = 0;
  int offline = 0;
  int good_in_buckets = 0;
  int offline_in_buckets = 0;
};

// The segments of a log count as one fragment, which is as bad as the worst of them.
Tally CountSegments(const Survey& survey, const BlobRecord& blob) {
  bool offline = false;
  for (const Fragment& segment : blob.fragments) {
    const FragmentState state = survey.StateOf(segment);
    if (state == FragmentState::kMissing || state == FragmentState::kRotten) return {};
    offline = offline || state == FragmentState::kOffline;
  }
  return offline ? Tally{.offline = 1, .offline_in_buckets = 1}
                 : Tally{.good = 1, .good_in_buckets = 1};
}

Tally Count(const Survey& survey, const BlobRecord& blob) {
  if (blob.form == BlobForm::kSegmented) return CountSegments(survey, blob);
  Tally tally;
  for (const Fragment& fragment : blob.fragments) {
    const FragmentState state = survey.StateOf(fragment);
    if (state == FragmentState::kMissing) continue;
    const bool bucket = survey.roster->Find(fragment.member)->bucket;
    if (state == FragmentState::kRotten) ++tally.rotten;
    if (state == FragmentState::kGood) {
      ++tally.good;
      tally.good_in_buckets += bucket ? 1 : 0;
    }
    if (state == FragmentState::kOffline) {
      ++tally.offline;
      tally.offline_in_buckets += bucket ? 1 : 0;
    }
  }
  return tally;
}

bool Lost(const Survey& survey, const BlobRecord& blob, const Tally& tally) {
  if (blob.form != BlobForm::kOpenLog && blob.size_bytes == 0) return false;
  return tally.good + tally.rotten + tally.offline_in_buckets < blob.layout.data_shards ||
         survey.damage->unreadable.contains(blob.id);
}

// Why a blob with all its fragments is still weaker than its policy, if it is.
std::string_view Shortfall(const Survey& survey, const BlobRecord& blob, const Policy& policy) {
  const std::vector<RosterEntry>& targets = survey.roster->entries;
  const bool any_away = std::any_of(targets.begin(), targets.end(), [](const RosterEntry& target) {
    return target.member != 0 && !target.online() && !target.leaving();
  });
  if (IsPlainFile(blob)) return "awaiting_repair";
  if (blob.layout != policy.layout && !survey.book->CanMeet(policy)) return "too_few_targets";
  if (blob.layout.tolerance() < policy.layout.tolerance()) {
    return any_away ? "target_offline" : "awaiting_repair";
  }
  if (!policy.geo_replicate || blob.fragments.empty()) return {};
  std::vector<std::string_view> zones;
  zones.reserve(blob.fragments.size());
  for (const Fragment& fragment : blob.fragments) {
    zones.push_back(survey.roster->Find(fragment.member)->zone);
  }
  if (SurvivesAnyZone(blob.layout, zones)) return {};
  if (const RosterEntry* bucket = survey.ZoneBucket())
    return bucket->online() ? "" : "target_offline";
  const bool one_zone = std::all_of(targets.begin(), targets.end(), [&](const RosterEntry& target) {
    return target.zone == zones.front();
  });
  return one_zone ? "" : "too_few_zones";
}

}  // namespace

const RosterEntry* Survey::ZoneBucket() const {
  if (!book->any_geo() || book->resources().buckets_only) return nullptr;
  std::vector<TargetOffer> members;
  for (const RosterEntry& target : roster->entries) {
    if (target.member == 0 || target.leaving()) continue;
    members.push_back({target.member, target.tier, target.zone, target.bucket});
  }
  const TargetOffer* bucket = FindZoneBucket(members);
  return bucket == nullptr ? nullptr : roster->Find(bucket->id);
}

BlobPtr Survey::CopyInBucket(BlobId id) const {
  BlobPtr copy = image ? image->Find(id) : nullptr;
  const BlobPtr blob = catalog->Find(id);
  if (!copy || (blob && blob->fragments == copy->fragments)) return nullptr;
  const auto in_bucket = [&](const Fragment& fragment) {
    const RosterEntry* target = roster->Find(fragment.member);
    return target != nullptr && target->bucket;
  };
  return std::all_of(copy->fragments.begin(), copy->fragments.end(), in_bucket) ? copy : nullptr;
}

Policy Survey::PolicyOf(const BlobRecord& blob) const {
  Policy policy =
      book->Resolve(blob.kind, blob.patch, blob.move ? std::optional(blob.move->to) : std::nullopt);
  if (book->policies().new_blobs_only && blob.intent && !IsShared(blob.kind.type)) {
    policy.layout = blob.intent->layout;
    policy.tier = blob.intent->tier;
    policy.source = blob.intent->source;
    policy.compress = blob.compressed;
  }
  return policy;
}

void Survey::ResetIntent(BlobRecord& blob) const {
  blob.intent.reset();
  const Policy policy = PolicyOf(blob);
  blob.intent = {policy.layout, policy.tier, policy.source};
}

FragmentState Survey::StateOf(const Fragment& fragment) const {
  const RosterEntry* target = roster->Find(fragment.member);
  if (target == nullptr) return FragmentState::kMissing;
  if (!target->online()) return FragmentState::kOffline;
  const auto found = damage->fragments.find(fragment.id);
  if (found == damage->fragments.end()) return FragmentState::kGood;
  return found->second == Damage::kRotten ? FragmentState::kRotten : FragmentState::kMissing;
}

bool Survey::IsLost(const BlobRecord& blob) const { return Lost(*this, blob, Count(*this, blob)); }

bool Survey::IsOutOfReach(const BlobRecord& blob) const {
  const Tally tally = Count(*this, blob);
  return tally.good + tally.rotten < blob.layout.data_shards && tally.offline_in_buckets > 0;
}

Assessment Survey::Assess(const BlobRecord& blob, const Policy& policy) const {
  const Tally tally = Count(*this, blob);
  const int needed = blob.layout.data_shards;
  Assessment health{.good_fragments = tally.good};
  const bool lost = Lost(*this, blob, tally);
  if (tally.good < blob.layout.fragments || lost) {
    health.reason = tally.offline > 0 ? "target_offline" : "fragment_missing";
    if (tally.rotten > 0) health.reason = "checksum_error";
  } else {
    health.reason = Shortfall(*this, blob, policy);
  }
  if (lost) {
    health.health = BlobHealth::kLost;
    return health;
  }
  health.health = health.reason.empty() ? BlobHealth::kHealthy : BlobHealth::kDegraded;
  health.out_of_reach = IsOutOfReach(blob);
  health.tolerates = tally.good_in_buckets + tally.offline_in_buckets >= needed
                         ? book->resources().directories
                         : std::max(0, tally.good + tally.offline_in_buckets - needed);
  return health;
}

bool Survey::IsFull(const RosterEntry& target, uint64_t more_bytes) const {
  if (target.bucket) return false;
  const TargetSpace space = target.disk->space();
  return space.free_bytes <
         std::min(settings->reserve_bytes, space.capacity_bytes / 8) + more_bytes;
}

Status Survey::CheckSpace(uint64_t bytes, bool may_use_reserve) const {
  int online = 0;
  int with_room = 0;
  const RosterEntry* full = nullptr;
  for (const RosterEntry& target : roster->entries) {
    if (!target.online() || target.leaving() || target.bucket) continue;
    ++online;
    if (may_use_reserve ? target.disk->space().free_bytes < kLastBytes + 2 * bytes
                        : IsFull(target, Sharers(*roster, target) * (wal_bytes + 2 * bytes))) {
      full = &target;
    } else {
      ++with_room;
    }
  }
  if (full == nullptr) return {};
  const int wanted = may_use_reserve ? 1 : book->Resolve({BlobType::kWal}).layout.fragments;
  if (with_room >= std::min(online, wanted)) return {};
  return Error(Code::kDiskFull,
               "target {} ({}) has only {} KiB free; free some space or add a target, and writes "
               "resume by themselves",
               full->name, full->location, full->disk->space().free_bytes >> 10);
}

Status Survey::CheckSpaceForUpkeep(std::span<const MemberId> targets) const {
  for (const MemberId member : targets) {
    const RosterEntry* target = roster->Find(member);
    if (target == nullptr || !target->online() || target->bucket) continue;
    if (target->disk->space().free_bytes <
        Sharers(*roster, *target) * (wal_bytes + kInFlightBytes)) {
      return Error(Code::kDiskFull,
                   "target {} ({}) has no room to rewrite files; free some space, drop a "
                   "collection or add a target",
                   target->name, target->location);
    }
  }
  return {};
}

bool Survey::IsExpectedBack(const RosterEntry& target) const {
  if (target.online() || target.leaving()) return false;
  // With a disk still listed, it has only just been dropped.
  return target.bucket ||
         (target.disk ? 0 : steady_ms - target.away_since_ms) < settings->repair_after_ms;
}

TargetOffer Survey::OfferOf(const RosterEntry& target, bool holds_fragment) const {
  uint64_t capacity = target.capacity_bytes;
  if (capacity == 0 && target.disk) capacity = target.disk->space().capacity_bytes;
  const auto used = static_cast<double>(catalog->UsedBytes(target.member));
  return {target.member, target.tier,    target.zone,
          target.bucket, holds_fragment, capacity == 0 ? 0 : used / static_cast<double>(capacity)};
}

std::vector<TargetOffer> Survey::Candidates(const MemberSet& holders) const {
  std::vector<TargetOffer> candidates;
  for (const RosterEntry& target : roster->entries) {
    if (!target.online() || target.leaving()) continue;
    const bool holds = holders.contains(target.member);
    if (holds || !IsFull(target)) candidates.push_back(OfferOf(target, holds));
  }
  return candidates;
}

Placement Survey::PlaceNew(const Policy& policy, BlobId blob) const {
  if (CheckSpace(0, /*may_use_reserve=*/false)) {
    Placement placement = Place(policy, Candidates({}), blob);
    if (!placement.targets.empty()) return placement;
  }
  std::vector<TargetOffer> all;
  for (const bool leaving : {false, true}) {
    for (const RosterEntry& target : roster->entries) {
      if (target.online() && target.leaving() == leaving) all.push_back(OfferOf(target, false));
    }
    if (!all.empty()) break;
  }
  return Place(policy, all, blob);
}

Tier Survey::TierOf(const Policy& policy, const Placement& placement) const {
  if (!book->resources().HasBucket(policy.tier) || policy.avoids_buckets ||
      placement.targets.empty()) {
    return policy.tier;
  }
  const bool there =
      std::any_of(placement.targets.begin(), placement.targets.end(),
                  [&](MemberId id) { return roster->Find(id)->tier == policy.tier; });
  return there ? policy.tier : roster->Find(placement.targets.front())->tier;
}

Survey Survey::Without(const MemberSet& members) const {
  auto fewer = std::make_shared<Roster>(*roster);
  std::erase_if(fewer->entries,
                [&](const RosterEntry& target) { return members.contains(target.member); });
  Survey survey = *this;
  survey.roster = std::move(fewer);
  return survey;
}

}  // namespace themis
