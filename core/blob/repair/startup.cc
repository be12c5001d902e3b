#include "core/blob/repair/startup.h"

#include <algorithm>

#include "core/base/log.h"

namespace themis {
namespace {

using Kind = Sighting::Kind;
using Slots = std::span<const std::unique_ptr<TargetSlot>>;

// Every directory becomes a member. Buckets join afterwards, as they would a running store.
Result<CatalogState> Found(BlobContext& context, Slots slots, std::span<const Sighting> sightings,
                           uint64_t term) {
  auto membership = std::make_shared<Membership>();
  MemberSet founders;
  membership->store = context.Random();
  membership->lineage = context.Random();
  for (size_t i = 0; i < slots.size(); ++i) {
    TargetSlot& slot = *slots[i];
    if (slot.is_bucket()) continue;
    if (sightings[i].kind == Kind::kMissing) {
      THEMIS_ASSIGN(const Sighting created, slot.Probe(/*create=*/true));
      if (created.kind != Kind::kBlank) return Error(Code::kIoError, "{}", created.problem);
    }
    slot.member = context.Random();
    membership->members[slot.member] = DescribeSlot(slot, *membership, "");
    THEMIS_TRY(slot.WriteLabel({membership->store, slot.member, membership->lineage, term}));
    slot.serving = true;
    founders.insert(slot.member);
  }
  if (membership->members.empty()) {
    return Error(Code::kInvalidRequest, "the embedded catalog needs at least one directory target");
  }
  LogWarning("found no store, and began a new one in {}", DescribeMembers(*membership, founders));
  CatalogState state;
  state.membership = std::move(membership);
  return state;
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
  const bool force = context.options().force_degraded || !context.Keeps(Safeguard::kStartQuorum);
  std::optional<CatalogState> state;
  uint64_t term = 0;
  while (!state) {
    THEMIS_ASSIGN(const StartPoint start, ChooseStart(sightings, force));
    term = start.term;
    if (start.state) {
      state = Resume(context, slots, sightings, start);
    } else {
      THEMIS_ASSIGN(state, Found(context, slots, sightings, term));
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
