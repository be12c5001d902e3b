#include "core/blob/repair/startup.h"

#include <algorithm>

#include "core/base/log.h"

namespace themis {
namespace {

using Kind = Sighting::Kind;
using Slots = std::span<const std::unique_ptr<TargetSlot>>;

// Every directory becomes a new member. Buckets join afterwards, as they would a running store.
Result<MemberSet> Enlist(BlobContext& context, Slots slots, std::span<const Sighting> sightings,
                         uint64_t term, Membership& membership) {
  MemberSet founders;
  for (size_t i = 0; i < slots.size(); ++i) {
    TargetSlot& slot = *slots[i];
    if (slot.is_bucket()) continue;
    if (sightings[i].kind == Kind::kMissing) {
      THEMIS_ASSIGN(const Sighting created, slot.Probe(/*create=*/true));
      if (created.kind != Kind::kBlank) return Error(Code::kIoError, "{}", created.problem);
    }
    slot.member = context.Random();
    membership.members[slot.member] = DescribeSlot(slot, membership, "");
    THEMIS_TRY(slot.WriteLabel({membership.store, slot.member, membership.lineage, term}));
    slot.serving = true;
    founders.insert(slot.member);
  }
  if (founders.empty()) {
    return Error(Code::kInvalidRequest, "the embedded catalog needs at least one directory target");
  }
  return founders;
}

Result<CatalogState> Found(BlobContext& context, Slots slots, std::span<const Sighting> sightings,
                           uint64_t term) {
  auto membership = std::make_shared<Membership>();
  membership->store = context.Random();
  membership->lineage = context.Random();
  THEMIS_ASSIGN(const MemberSet founders, Enlist(context, slots, sightings, term, *membership));
  LogWarning("found no store, and began a new one in {}", DescribeMembers(*membership, founders));
  CatalogState state;
  state.membership = std::move(membership);
  return state;
}

// A forced start like any other, but the directories that the image knows are given up for new
// ones. They drain, so what only they hold counts as lost until that is accepted.
Result<CatalogState> FoundOnImage(BlobContext& context, Slots slots,
                                  std::span<const Sighting> sightings, const Sighting& bucket,
                                  uint64_t term) {
  CatalogState state = *bucket.journal.state;
  auto membership = std::make_shared<Membership>(*state.membership);
  membership->forks.push_back({membership->lineage, state.position});
  if (bucket.label.lineage != membership->lineage) {
    membership->forks.push_back({bucket.label.lineage});  // such a start that left no image
  }
  membership->lineage = context.Random();
  membership->voters.clear();
  membership->former_voters.clear();
  membership->cluster.clear();
  for (auto& [id, member] : membership->members) {
    if (member.bucket || member.phase != MemberPhase::kActive) continue;
    member.name += fmt::format("-lost-{}", membership->epoch);
    member.phase = MemberPhase::kDraining;
  }
  // If the old server is running after all, this is what makes it leave the bucket alone.
  THEMIS_TRY(slots[&bucket - sightings.data()]->WriteLabel(
      {membership->store, bucket.label.member, membership->lineage, term}));
  THEMIS_ASSIGN(const MemberSet founders, Enlist(context, slots, sightings, term, *membership));
  LogWarning(
      "starting as told from the image in {}, on {}; the latest writes, and whatever was "
      "not geo-replicated, are lost",
      bucket.location, DescribeMembers(*membership, founders));
  state.membership = std::move(membership);
  return state;
}

// For directories that hold no store. It may raise `term`.
Result<CatalogState> Begin(BlobContext& context, Slots slots, std::span<Sighting> sightings,
                           uint64_t& term) {
  const bool adopts = std::any_of(sightings.begin(), sightings.end(),
                                  [](const Sighting& seen) { return seen.has_plain_database; });
  for (size_t i = 0; i < slots.size() && !adopts; ++i) {
    if (!slots[i]->is_bucket()) continue;
    THEMIS_ASSIGN(sightings[i], slots[i]->Probe(/*create=*/false));
  }
  THEMIS_ASSIGN(const Sighting* bucket,
                ChooseImage(sightings, context.options().force_degraded && !adopts));
  if (bucket == nullptr) return Found(context, slots, sightings, term);
  for (const Sighting& seen : sightings) term = std::max(term, seen.label.term + 1);
  term = std::max(term, bucket->journal.state->position.term + 1);
  return FoundOnImage(context, slots, sightings, *bucket, term);
}

// Gives nothing if a label could not be written. That target is then out of sight, and the choice
// has to be made again.
std::optional<CatalogState> Resume(BlobContext& context, Slots slots, std::span<Sighting> sightings,
                                   const StartPoint& start) {
  auto membership = std::make_shared<Membership>(*start.state->membership);
  const bool fork = start.forced && context.options().force_degraded;
  if (fork) {
    membership->forks.push_back(
        {membership->lineage, start.state->position, start.journal_damaged ? start.term : 0});
    membership->lineage = context.Random();
  }
  MemberSet present;
  for (size_t i = 0; i < slots.size(); ++i) {
    TargetSlot& slot = *slots[i];
    Sighting& sighting = sightings[i];
    slot.serving = sighting.kind == Kind::kLabelled && !slot.is_bucket() &&
                   !WhyForeign(*start.state, sighting) &&
                   membership->members.contains(sighting.label.member);
    if (!slot.serving) continue;
    slot.member = sighting.label.member;
    const Status reserved =
        slot.WriteLabel({membership->store, slot.member, membership->lineage, start.term});
    if (!reserved) {
      LogWarning("{}", reserved.error().message());
      sighting = {.location = slot.location(), .problem = reserved.error().message()};
      return std::nullopt;
    }
    if (membership->members[slot.member].phase != MemberPhase::kDrained)
      present.insert(slot.member);
  }
  if (start.forced) {
    LogWarning("starting as told, though {}", *start.forced);
    membership->voters = present;
    membership->former_voters.clear();
  }
  CatalogState state = *start.state;
  state.membership = std::move(membership);
  return state;
}

// The catalog on such a directory is out of date, or may be at any moment.
Status CheckNotInCluster(std::span<const Sighting> sightings, std::string_view joining) {
  for (const Sighting& seen : sightings) {
    std::string cluster = seen.label.cluster;
    if (cluster.empty() && seen.journal.state &&
        seen.journal.state->membership->cluster != joining) {
      cluster = seen.journal.state->membership->cluster;
    }
    if (cluster.empty()) continue;
    return Error(
        Code::kInvalidRequest,
        "{} belongs to the cluster '{}', whose catalog is in etcd; set blob_metadata_store: "
        "etcd and that cluster.name",
        seen.location, cluster);
  }
  return {};
}

}  // namespace

Member DescribeSlot(const TargetSlot& slot, const Membership& membership, const std::string& name) {
  Member member{slot.spec.id.empty() ? name : slot.spec.id, slot.location(), slot.spec.zone,
                slot.spec.tier, slot.is_bucket()};
  for (int number = 1; member.name.empty(); ++number) {
    const std::string candidate = fmt::format("disk{}", number);
    if (std::none_of(membership.members.begin(), membership.members.end(),
                     [&](const auto& entry) { return entry.second.name == candidate; })) {
      member.name = candidate;
    }
  }
  return member;
}

Result<std::shared_ptr<EmbeddedCatalog>> BeginTerm(BlobContext& context, Slots slots) {
  std::vector<Sighting> sightings;
  for (const auto& slot : slots) {
    THEMIS_ASSIGN(sightings.emplace_back(),
                  slot->is_bucket() ? Sighting{.bucket = true} : slot->Probe(/*create=*/false));
  }
  THEMIS_TRY(CheckNotInCluster(sightings, context.options().joining_cluster));
  const bool force = context.options().force_degraded || !context.Keeps(Safeguard::kStartQuorum);
  std::optional<CatalogState> state;
  uint64_t term = 0;
  while (!state) {
    THEMIS_ASSIGN(const StartPoint start, ChooseStart(sightings, force));
    term = start.term;
    if (start.state) {
      state = Resume(context, slots, sightings, start);
    } else {
      THEMIS_ASSIGN(state, Begin(context, slots, sightings, term));
    }
  }

  auto catalog = std::make_shared<EmbeddedCatalog>(*state, term);
  for (const auto& slot : slots) {
    if (slot->serving) catalog->Attach(slot->member, slot->disk());
  }
  THEMIS_TRY(catalog->Settle());
  context.SetCatalog(catalog, term);
  return catalog;
}

}  // namespace themis
