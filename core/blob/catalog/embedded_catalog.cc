#include "core/blob/catalog/embedded_catalog.h"

#include <algorithm>

#include "core/blob/catalog/quorum.h"
#include "core/blob/target/io_group.h"

namespace themis {

EmbeddedCatalog::EmbeddedCatalog(const CatalogState& state, uint64_t term)
    : term_(term), head_(state), state_(std::make_shared<CatalogState>(state)) {}

CatalogStatePtr EmbeddedCatalog::state() const {
  const std::lock_guard lock(state_mutex_);
  return state_;
}

void EmbeddedCatalog::Publish() {
  if (state()->position == head_.position) return;
  CatalogStatePtr next = std::make_shared<CatalogState>(head_);
  const std::lock_guard lock(state_mutex_);
  state_.swap(next);
}

void EmbeddedCatalog::Attach(MemberId member, DiskPtr disk) {
  const std::lock_guard lock(commit_mutex_);
  voters_[member] = {.disk = std::move(disk)};
}

Status EmbeddedCatalog::Settle() {
  const std::lock_guard lock(commit_mutex_);
  return SettleAndPublish();
}

Status EmbeddedCatalog::SettleAndPublish() {
  Status settled = SettleLocked();
  Publish();
  return settled;
}

Status EmbeddedCatalog::Commit(const Edit& edit) {
  const std::lock_guard lock(commit_mutex_);
  THEMIS_TRY(SettleAndPublish());
  THEMIS_ASSIGN(const CatalogChange change, edit(head_));
  if (change.empty()) return {};

  CatalogState before = head_;
  Replicate(change);
  Status settled = SettleLocked();
  if (!settled) {
    // Takes the change back under a higher position, which checkpoints will carry to every disk.
    auto membership = std::make_shared<Membership>(*head_.membership);
    membership->members = before.membership->members;
    before.membership = std::move(membership);
    before.position = {term_, head_.position.sequence + 1};
    head_ = std::move(before);
    for (auto& [member, voter] : voters_) voter.level = false;
  }
  Publish();
  return settled;
}

MemberSet EmbeddedCatalog::Online() {
  std::erase_if(voters_, [](const auto& entry) { return !entry.second.disk->alive(); });
  MemberSet online;
  for (const auto& [id, member] : head_.membership->members) {
    if (voters_.contains(id) && member.phase != MemberPhase::kDrained) online.insert(id);
  }
  return online;
}

// A new epoch is first proposed, together with the voters that it follows, and then confirmed. A
// start that finds only the proposal needs a majority of both, so two starts never both succeed
// on different sides of a change.
Status EmbeddedCatalog::SettleLocked() {
  for (;;) {
    const MemberSet online = Online();
    const Membership& current = *head_.membership;
    THEMIS_TRY(CheckMayChangeEpoch(current, online));
    if (!Level()) continue;

    const bool propose = online != current.voters || head_.position.term != term_;
    if (!propose && current.former_voters.empty()) return {};
    auto next = std::make_shared<Membership>(current);
    if (propose) {
      ++next->epoch;
      if (!current.voters.empty()) next->former_voters.insert(current.voters);
      next->voters = online;
    } else {
      next->former_voters.clear();
    }
    Replicate({.membership = std::move(next)});
  }
}

bool EmbeddedCatalog::Level() {
  const bool level = std::all_of(voters_.begin(), voters_.end(),
                                 [](const auto& entry) { return entry.second.level; });
  return level || Write({});
}

bool EmbeddedCatalog::Replicate(const CatalogChange& change) {
  head_.Apply(change);
  head_.position = {term_, head_.position.sequence + 1};
  return Write(EncodeCatalogRecord({head_.position, change}));
}

// Brings every journal to head_: by `record`, if that is all that it lacks, or by a checkpoint.
bool EmbeddedCatalog::Write(const std::string& record) {
  IoGroup group(IoKind::kWrite);
  std::vector<Voter*> written;
  std::string checkpoint;
  for (auto& [member, voter] : voters_) {
    if (voter.level && record.empty()) continue;
    const bool whole = !voter.level || voter.journal.wants_checkpoint();
    if (whole && checkpoint.empty()) {
      checkpoint = EncodeCatalogRecord({head_.position, head_.Checkpoint()});
    }
    group.Post(group.AddLane(voter.disk), whole ? voter.journal.Rewrite(member, head_, checkpoint)
                                                : voter.journal.Append(record));
    written.push_back(&voter);
  }
  group.Wait();
  bool all = true;
  for (size_t lane = 0; lane < written.size(); ++lane) {
    const Status status = group.status(lane);
    written[lane]->level = true;
    if (!status) written[lane]->disk->Drop(status.error());
    all = all && status;
  }
  return all;
}

MemberSet EmbeddedCatalog::Verify(bool repair) {
  const std::lock_guard lock(commit_mutex_);
  MemberSet damaged;
  for (auto& [member, voter] : voters_) {
    if (!voter.level) continue;
    const auto bytes = FetchFrom<std::string>(voter.disk, IoKind::kRead, [](Target& target) {
      if (const auto file = target.Open(kJournalFile)) (*file)->DropCache();
      return ReadWholeFile(target, kJournalFile);
    });
    const auto contents = ParseJournal(bytes.value_or(""));
    const bool whole =
        contents && !contents->damaged && contents->state->position == head_.position;
    if (whole || !voter.disk->alive()) continue;
    damaged.insert(member);
    voter.level = !repair;
  }
  if (repair) Ignore(SettleAndPublish());
  return damaged;
}

}  // namespace themis
