#include "core/blob/repair/target_keeper.h"

#include <algorithm>

#include "core/base/log.h"
#include "core/blob/repair/cluster_startup.h"
#include "core/blob/repair/startup.h"
#include "core/blob/target/io_group.h"

namespace themis {
namespace {

using Kind = Sighting::Kind;

// A target that keeps failing soon after it returns is tried less and less often.
constexpr int64_t kFirstPauseMs = 900;
constexpr int64_t kLongestPauseMs = 30'000;
constexpr int64_t kSteadyServiceMs = 10'000;

bool SameEntry(const RosterEntry& a, const RosterEntry& b) {
  return static_cast<const Member&>(a) == b &&
         std::tie(a.member, a.capacity_bytes, a.disk, a.found, a.problem) ==
             std::tie(b.member, b.capacity_bytes, b.disk, b.found, b.problem);
}

void SetAside(TargetSlot& slot, TargetState found, std::string problem) {
  if (slot.found != found || slot.problem != problem) {
    LogWarning("target {} is {}: {}", slot.location(), NameOf(found), problem);
  }
  slot.found = found;
  slot.problem = std::move(problem);
}

// Lets go of a mutex that the thread holds, for as long as it lives.
class Unlocked {
 public:
  Unlocked(std::mutex& mutex, bool really) : mutex_(really ? &mutex : nullptr) {
    if (mutex_ != nullptr) mutex_->unlock();
  }
  ~Unlocked() {
    if (mutex_ != nullptr) mutex_->lock();
  }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;

 private:
  std::mutex* const mutex_;
};

}  // namespace

// Makes a call that waits for the slot's target.
template <typename Call>
auto TargetKeeper::Ask(const TargetSlot& slot, Call call) {
  const Unlocked unlocked(mutex_, slot.is_bucket());
  return call();
}

Status TargetKeeper::Start() {
  const std::scoped_lock lock(buckets_mutex_, mutex_);
  started_ms_ = context_.clock().SteadyMs();
  for (const TargetSpec& spec : context_.options().settings.targets) {
    slots_.push_back(std::make_unique<TargetSlot>(spec, context_));
  }
  if (context_.shared() != nullptr) {
    THEMIS_TRY(EnterCluster(context_, slots_));
  } else {
    THEMIS_ASSIGN(embedded_, BeginTerm(context_, slots_));
  }
  catalog_ = &context_.catalog();
  for (const bool buckets : {false, true}) CheckLocked(buckets, /*create=*/true);
  return {};
}

void TargetKeeper::CheckDirectories() {
  const std::lock_guard lock(mutex_);
  CheckLocked(/*buckets=*/false, /*create=*/false);
}

void TargetKeeper::CheckBuckets() {
  const std::scoped_lock lock(buckets_mutex_, mutex_);
  if (std::any_of(slots_.begin(), slots_.end(), std::mem_fn(&TargetSlot::is_bucket))) {
    CheckLocked(/*buckets=*/true, /*create=*/false);
  }
}

void TargetKeeper::CheckLocked(bool buckets, bool create) {
  CheckServing(buckets);
  PublishRoster();
  for (const auto& slot : slots_) {
    if (slot->is_bucket() == buckets && !slot->serving &&
        context_.clock().SteadyMs() >= slot->next_probe_ms) {
      Examine(*slot, create);
    }
  }
  RefreshMembers();
  if (embedded_) Ignore(embedded_->Settle());
  PublishRoster();
}

void TargetKeeper::CheckServing(bool buckets) {
  const auto chosen = [&](const TargetSlot& slot) {
    return slot.serving && slot.is_bucket() == buckets;
  };
  IoGroup group(IoKind::kWrite);
  for (const auto& slot : slots_) {
    if (chosen(*slot)) group.Post(group.AddLane(slot->disk()), slot->LabelCheck());
  }
  {
    const Unlocked unlocked(mutex_, buckets);
    group.Wait();
  }

  const int64_t now_ms = context_.clock().SteadyMs();
  for (const auto& slot : slots_) {
    if (!chosen(*slot)) continue;
    const Status status = slot->disk()->status();
    if (status) continue;
    SetAside(*slot, TargetState::kOffline, status.error().message());
    slot->serving = false;
    if (now_ms - slot->changed_ms > kSteadyServiceMs) slot->probe_pause_ms = 0;
    slot->next_probe_ms = now_ms + slot->probe_pause_ms;
    slot->probe_pause_ms = std::clamp(2 * slot->probe_pause_ms, kFirstPauseMs, kLongestPauseMs);
    slot->changed_ms = now_ms;
  }
}

void TargetKeeper::Examine(TargetSlot& slot, bool create) {
  slot.member = ExpectedIn(slot);
  const Result<Sighting> sighting = Ask(slot, [&] { return slot.Probe(/*create=*/false); });
  if (!sighting) {
    SetAside(slot, TargetState::kForeign, sighting.error().message());
  } else if (const Status outcome = Consider(slot, *sighting, create); !outcome) {
    SetAside(slot, TargetState::kOffline, outcome.error().message());
  }
  if (slot.serving) return;
  slot.Detach();
  slot.next_probe_ms = context_.clock().SteadyMs() + kFirstPauseMs;
}

// The member whose place this is, unless it has turned up in another.
MemberId TargetKeeper::ExpectedIn(const TargetSlot& slot) const {
  const CatalogStatePtr state = catalog_->state();
  MemberId expected = 0;
  for (const auto& entry : state->membership->members) {
    const Member& member = entry.second;
    const bool elsewhere = std::any_of(slots_.begin(), slots_.end(), [&](const auto& other) {
      return other->serving && other->member == entry.first;
    });
    if (elsewhere || (member.location != slot.location() && member.name != slot.spec.id)) continue;
    if (expected == 0 || member.phase == MemberPhase::kActive) expected = entry.first;
  }
  return expected;
}

Status TargetKeeper::Consider(TargetSlot& slot, const Sighting& sighting, bool create) {
  const CatalogStatePtr state = catalog_->state();
  const bool vacant = slot.member == 0;
  if (sighting.kind == Kind::kMissing && vacant && create && !context_.follows()) {
    THEMIS_ASSIGN(const Sighting created, Ask(slot, [&] { return slot.Probe(/*create=*/true); }));
    return Consider(slot, created, /*create=*/false);
  }
  if (sighting.kind == Kind::kMissing || sighting.kind == Kind::kUnreachable) {
    return Error(Code::kUnavailable, "{}", sighting.problem);
  }
  if (sighting.kind == Kind::kBlank) {
    if (vacant) return Join(slot, 0);
    SetAside(slot, TargetState::kBlank,
             "it is empty where a member used to be; mount the disk, or replace the target");
    return {};
  }
  const MemberId id = sighting.label.member;
  std::optional<std::string> foreign = "it holds files of a store, but no label";
  if (sighting.kind == Kind::kLabelled) foreign = WhyForeign(*state, sighting);
  if (!foreign && std::any_of(slots_.begin(), slots_.end(), [&](const auto& other) {
        return other->serving && other->member == id;
      })) {
    foreign = "it is a copy of another target";
  }
  if (foreign) {
    SetAside(slot, TargetState::kForeign, *foreign + "; empty it by hand to use it again");
    return {};
  }
  // Ours but no member: it was forgotten after a drain, or a crash cut its joining short.
  return state->membership->members.contains(id) ? Rejoin(slot, sighting.label)
                                                 : Join(slot, slot.member);
}

Status TargetKeeper::Join(TargetSlot& slot, MemberId replaced) {
  if (context_.follows()) return Error(Code::kUnavailable, "the leader has not let it join");
  THEMIS_TRY(catalog_->Settle());
  const CatalogStatePtr state = catalog_->state();
  const MemberId id = context_.Random();
  THEMIS_TRY(Mark(slot, {context_.store(), id, state->membership->lineage, state->position.term}));
  THEMIS_TRY(EditMembers([&](const CatalogState&, Membership& membership) {
    std::string name;
    if (const auto former = membership.members.find(replaced); former != membership.members.end()) {
      name = former->second.name;
      former->second.name += fmt::format("-replaced-{}", membership.epoch);
      former->second.phase = MemberPhase::kDraining;
    }
    membership.members[id] = DescribeSlot(slot, membership, name);
  }));
  Serve(slot, id);
  return {};
}

Status TargetKeeper::Rejoin(TargetSlot& slot, const Label& label) {
  const CatalogStatePtr state = catalog_->state();
  if (context_.follows()) {
    slot.ExpectLabel(label);
  } else {
    THEMIS_TRY(Mark(slot, {label.store, label.member, state->membership->lineage,
                           std::max(label.term, state->position.term)}));
  }
  Serve(slot, label.member);
  return {};
}

// In a cluster the terms are etcd's business, so a label stays the same from leader to leader. The
// embedded catalog goes once the label says that it is out of date.
Status TargetKeeper::Mark(TargetSlot& slot, Label label) {
  if (embedded_) return Ask(slot, [&] { return slot.WriteLabel(label); });
  label.term = 0;
  label.cluster = context_.shared()->name();
  return Ask(slot, [&]() -> Status {
    THEMIS_TRY(catalog_->Settle());
    THEMIS_TRY(slot.WriteLabel(label));
    if (slot.is_bucket()) return {};
    return RunOn(slot.disk(), IoKind::kWrite,
                 [](Target& target) { return target.Remove(kJournalFile); });
  });
}

void TargetKeeper::Serve(TargetSlot& slot, MemberId member) {
  LogInfo("target {} is online", slot.location());
  if (embedded_ && !slot.is_bucket()) embedded_->Attach(member, slot.disk());
  slot.member = member;
  slot.serving = true;
  slot.found = TargetState::kOffline;
  slot.problem.clear();
  slot.changed_ms = context_.clock().SteadyMs();
  context_.RequestSweep();
}

Status TargetKeeper::EditMembers(
    const std::function<void(const CatalogState&, Membership&)>& edit) {
  const auto change = [&](const CatalogState& state) -> Result<CatalogChange> {
    auto next = std::make_shared<Membership>(*state.membership);
    edit(state, *next);
    if (*next == *state.membership) return CatalogChange();
    return CatalogChange{.membership = std::move(next)};
  };
  if (!embedded_ && change(*catalog_->state())->empty()) return {};  // spares the wait for etcd
  return catalog_->Commit(change);
}

// A member may have been given another path, id, tier or zone.
void TargetKeeper::RefreshMembers() {
  Ignore(EditMembers([&](const CatalogState&, Membership& membership) {
    for (const auto& slot : slots_) {
      const auto member = membership.members.find(slot->member);
      if (!slot->serving || member == membership.members.end()) continue;
      const MemberPhase phase = member->second.phase;
      member->second = DescribeSlot(*slot, membership, member->second.name);
      member->second.phase = phase;
    }
  }));
}

void TargetKeeper::PublishRoster() {
  const CatalogStatePtr state = catalog_->state();
  std::map<MemberId, Member> unplaced = state->membership->members;
  auto roster = std::make_shared<Roster>();
  roster->entries.resize(slots_.size());
  for (const bool serving : {true, false}) {
    for (size_t i = 0; i < slots_.size(); ++i) {
      const TargetSlot& slot = *slots_[i];
      if (slot.serving != serving) continue;
      auto member = unplaced.extract(slot.member);
      Member record =
          member ? member.mapped() : DescribeSlot(slot, {}, fmt::format("unused{}", i + 1));
      record.location = slot.location();
      roster->entries[i] = {std::move(record),
                            member ? slot.member : 0,
                            slot.spec.capacity_bytes,
                            serving && member ? slot.disk() : nullptr,
                            slot.found,
                            slot.problem,
                            slot.changed_ms};
    }
  }
  for (const auto& [id, member] : unplaced) {
    roster->entries.push_back({member, id, 0, nullptr, TargetState::kOffline,
                               "it is not among the configured targets", started_ms_});
  }
  const RosterPtr current = context_.roster();
  if (!std::equal(roster->entries.begin(), roster->entries.end(), current->entries.begin(),
                  current->entries.end(), SameEntry)) {
    context_.SetRoster(std::move(roster));
  }
}

Status TargetKeeper::CheckSpecs(const std::vector<TargetSpec>& specs) {
  const std::lock_guard lock(mutex_);
  const RosterPtr roster = context_.roster();
  for (const auto& slot : slots_) {
    const RosterEntry* entry = roster->Find(slot->member);
    const bool kept = std::any_of(specs.begin(), specs.end(), [&](const TargetSpec& spec) {
      return spec.target->location() == slot->location();
    });
    if (kept || entry == nullptr || entry->phase == MemberPhase::kDrained) continue;
    return Error(Code::kInvalidRequest,
                 "target {} ({}) is in use; drain it before you take it away", entry->name,
                 slot->location());
  }
  return {};
}

void TargetKeeper::SetSpecs(const std::vector<TargetSpec>& specs) {
  const std::scoped_lock lock(buckets_mutex_, mutex_);
  std::vector<std::unique_ptr<TargetSlot>> former = std::exchange(slots_, {});
  for (const TargetSpec& spec : specs) {
    const auto same = std::find_if(former.begin(), former.end(), [&](const auto& slot) {
      return slot && slot->location() == spec.target->location();
    });
    slots_.push_back(same != former.end() ? std::move(*same)
                                          : std::make_unique<TargetSlot>(spec, context_));
    TargetSpec& current = slots_.back()->spec;
    current = {current.target, spec.id, spec.tier, spec.zone, spec.capacity_bytes};
  }
  for (auto& slot : former) {
    if (!slot) continue;
    // Others may still hold its disk, and the disk refers to the slot's threads.
    slot->disk()->Drop({Code::kUnavailable, "{} is no longer configured", slot->location()});
    if (!slot->is_bucket()) {
      slot->AwaitCalls();
      if (slot->Probe(/*create=*/false)) slot->Detach();
    }
    removed_.push_back(std::move(slot));
  }
  for (const bool buckets : {false, true}) CheckLocked(buckets, /*create=*/true);
}

Status TargetKeeper::Replace(std::string_view id) {
  const RosterPtr before = context_.roster();
  THEMIS_ASSIGN(const RosterEntry* named, before->FindNamed(id));
  std::unique_lock buckets_lock(buckets_mutex_, std::defer_lock);
  if (named->bucket) buckets_lock.lock();
  const std::lock_guard lock(mutex_);
  CheckLocked(named->bucket, /*create=*/false);
  const RosterPtr roster = context_.roster();
  THEMIS_ASSIGN(const RosterEntry* target, roster->FindNamed(id));
  if (target->online()) {
    if (target->leaving()) return SetPhaseLocked(target->member, MemberPhase::kActive);
    return Error(Code::kInvalidRequest, "target {} is online, and needs no replacement", id);
  }
  const size_t position = target - roster->entries.data();
  if (position >= slots_.size()) {
    return Error(
        Code::kInvalidRequest,
        "target {} is not configured; add a directory at {}, or drain the target to forget it", id,
        target->location);
  }
  TargetSlot& slot = *slots_[position];
  Ask(slot, [&] { slot.AwaitCalls(); });
  THEMIS_ASSIGN(const Sighting sighting, Ask(slot, [&] { return slot.Probe(/*create=*/true); }));
  Status outcome = sighting.kind == Kind::kBlank ? Join(slot, target->member)
                                                 : Consider(slot, sighting, /*create=*/false);
  if (outcome && !slot.serving) outcome = Error(Code::kInvalidRequest, "{}", slot.problem);
  if (!outcome) {
    slot.Detach();
    return outcome.error().Within(fmt::format("cannot replace target {}", id));
  }
  outcome = catalog_->Settle();
  PublishRoster();
  return outcome;
}

Status TargetKeeper::SetPhase(MemberId member, MemberPhase phase) {
  const std::lock_guard lock(mutex_);
  return SetPhaseLocked(member, phase);
}

Status TargetKeeper::SetPhaseLocked(MemberId member, MemberPhase phase) {
  THEMIS_TRY(EditMembers([&](const CatalogState&, Membership& membership) {
    const auto found = membership.members.find(member);
    if (found != membership.members.end()) found->second.phase = phase;
  }));
  PublishRoster();
  return {};
}

void TargetKeeper::ReleaseDrained() {
  const std::lock_guard lock(mutex_);
  const RosterPtr roster = context_.roster();
  if (std::none_of(roster->entries.begin(), roster->entries.end(),
                   std::mem_fn(&RosterEntry::leaving)))
    return;
  Ignore(EditMembers([&](const CatalogState& state, Membership& membership) {
    MemberSet holders;
    for (const auto& [id, blob] : state.blobs) {
      for (const Fragment& fragment : blob->fragments) holders.insert(fragment.member);
    }
    for (size_t i = 0; i < roster->entries.size(); ++i) {
      const RosterEntry& target = roster->entries[i];
      if (!target.leaving() || holders.contains(target.member)) continue;
      if (i < slots_.size()) {
        membership.members[target.member].phase = MemberPhase::kDrained;
      } else {
        membership.members.erase(target.member);
      }
    }
  }));
  PublishRoster();
}

}  // namespace themis
