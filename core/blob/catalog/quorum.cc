#include "core/blob/catalog/quorum.h"

#include <algorithm>
#include <map>

namespace themis {
namespace {

using Kind = Sighting::Kind;
using Sightings = std::vector<const Sighting*>;

std::vector<MemberSet> VoterSets(const Membership& membership) {
  std::vector<MemberSet> sets = {membership.voters};
  sets.insert(sets.end(), membership.former_voters.begin(), membership.former_voters.end());
  return sets;
}

MemberSet Without(MemberSet set, const MemberSet& others) {
  std::erase_if(set, [&](MemberId id) { return others.contains(id); });
  return set;
}

const Fork* FindFork(const Membership& membership, uint64_t lineage) {
  const auto found = std::find_if(membership.forks.begin(), membership.forks.end(),
                                  [&](const Fork& fork) { return fork.lineage == lineage; });
  return found == membership.forks.end() ? nullptr : &*found;
}

// A store is created only where nothing suggests that there is one already.
Result<StartPoint> StartAfresh(std::span<const Sighting> sightings) {
  const Sighting* plain = nullptr;
  for (const Sighting& sighting : sightings) {
    if (sighting.kind == Kind::kUnreachable && !sighting.bucket) {
      return Error(Code::kUnavailable, "{}", sighting.problem);
    }
    // The new store adopts one plain database.
    if (sighting.has_plain_database && !sighting.has_fragments) {
      if (plain != nullptr) {
        return Error(Code::kInvalidRequest, "{} and {} each hold a plain database; leave one out",
                     plain->location, sighting.location);
      }
      plain = &sighting;
    } else if (sighting.kind == Kind::kUnlabelled || sighting.has_fragments) {
      return Error(Code::kDataLost,
                   "{} holds files of a store, but no target has a readable catalog; add the "
                   "store's other targets, or empty it to begin a new store",
                   sighting.location);
    }
  }
  return StartPoint{};
}

// The labelled targets of the store that has the most of them.
Result<Sightings> ChooseStore(std::span<const Sighting> sightings) {
  std::map<uint64_t, Sightings> stores;
  std::map<MemberId, const Sighting*> members;
  for (const Sighting& sighting : sightings) {
    if (sighting.kind != Kind::kLabelled || sighting.bucket) continue;
    if (const auto [twin, fresh] = members.emplace(sighting.label.member, &sighting); !fresh) {
      return Error(Code::kInvalidRequest, "{} and {} are copies of one target; leave one out",
                   twin->second->location, sighting.location);
    }
    stores[sighting.label.store].push_back(&sighting);
  }
  Sightings largest;
  const Sighting* rival = nullptr;
  for (const auto& [store, targets] : stores) {
    if (targets.size() == largest.size()) rival = targets.front();
    if (targets.size() > largest.size()) {
      largest = targets;
      rival = nullptr;
    }
  }
  if (rival != nullptr) {
    return Error(Code::kInvalidRequest, "{} and {} belong to different stores; leave one out",
                 largest.front()->location, rival->location);
  }
  return largest;
}

// The furthest journal of the newest lineage, or null if no journal can be read.
Result<const Sighting*> ChooseHead(const Sightings& targets) {
  std::map<uint64_t, const Sighting*> heads;
  const auto rank = [](const Sighting* target) {
    return std::pair(target->journal.state->position, !target->journal.damaged);
  };
  for (const Sighting* target : targets) {
    if (!target->journal.state) continue;
    const Sighting*& head = heads[target->journal.state->membership->lineage];
    if (head == nullptr || rank(target) > rank(head)) head = target;
  }
  const Sighting* newest = nullptr;
  for (const auto& entry : heads) {
    const bool left = std::any_of(heads.begin(), heads.end(), [&](const auto& other) {
      return FindFork(*other.second->journal.state->membership, entry.first) != nullptr;
    });
    if (left) continue;
    if (newest != nullptr) {
      return Error(Code::kInvalidRequest,
                   "{} and {} went separate ways after forced starts; leave out the one to give up",
                   newest->location, entry.second->location);
    }
    newest = entry.second;
  }
  return newest;
}

// What keeps the targets in sight from being sure to know the latest change, if anything does.
std::optional<std::string> FindShortfall(const CatalogState& state, const Sightings& targets) {
  MemberSet witnesses;
  std::string damaged;
  for (const Sighting* target : targets) {
    if (WhyForeign(state, *target)) continue;
    if (target->journal.damaged || target->label_damaged) {
      damaged += fmt::format("; the label or catalog in {} is damaged", target->location);
    } else {
      witnesses.insert(target->label.member);
    }
  }
  for (const MemberSet& voters : VoterSets(*state.membership)) {
    const MemberSet absent = Without(voters, witnesses);
    const size_t present = voters.size() - absent.size();
    if (2 * present > voters.size() || voters.empty()) continue;  // none: it never served
    return fmt::format(
        "only {} of the {} targets last in service can vouch for the data{}. "
        "It needs {} more of: {}",
        present, voters.size(), damaged, voters.size() / 2 + 1 - present,
        DescribeMembers(*state.membership, absent));
  }
  return std::nullopt;
}

}  // namespace

Status CheckMayChangeEpoch(const Membership& membership, const MemberSet& online) {
  for (const MemberSet& voters : VoterSets(membership)) {
    const MemberSet absent = Without(voters, online);
    if (2 * absent.size() <= voters.size()) continue;
    return Error(Code::kUnavailable,
                 "more than half of the targets went away at once; writes resume when enough of "
                 "these return: {}",
                 DescribeMembers(membership, absent));
  }
  if (online.empty()) return Error(Code::kUnavailable, "no target is online");
  return {};
}

std::optional<std::string> WhyForeign(const CatalogState& state, const Sighting& sighting) {
  const Membership& ours = *state.membership;
  if (sighting.label.store != ours.store) return "it belongs to another store";
  const std::string diverged = "it went on without the others, around a forced start";
  // A start from a bucket's image claims the label at once, and writes an image of its own later.
  if (sighting.bucket && sighting.label.lineage != ours.lineage &&
      FindFork(ours, sighting.label.lineage) == nullptr) {
    return diverged;
  }
  const CatalogState* theirs = sighting.journal.state.get();
  const uint64_t lineage = theirs != nullptr ? theirs->membership->lineage : sighting.label.lineage;
  const Fork* fork = FindFork(ours, lineage);
  if (lineage != ours.lineage && fork == nullptr) return diverged;

  const Position limit = fork != nullptr ? fork->at : state.position;
  if (theirs != nullptr && theirs->position > limit) return diverged;
  // Without a whole journal only the label tells how far it went.
  const bool unknown = sighting.journal.damaged && sighting.has_fragments;
  if (unknown && fork != nullptr && sighting.label.lineage != ours.lineage &&
      sighting.label.term > limit.term) {
    return diverged;
  }
  return std::nullopt;
}

Result<StartPoint> ChooseStart(std::span<const Sighting> sightings, bool force) {
  THEMIS_ASSIGN(const Sightings targets, ChooseStore(sightings));
  THEMIS_ASSIGN(const Sighting* head, ChooseHead(targets));
  if (head == nullptr) return StartAfresh(sightings);

  StartPoint start{.state = head->journal.state, .term = head->journal.state->position.term + 1};
  for (const Sighting* target : targets) start.term = std::max(start.term, target->label.term + 1);
  start.forced = FindShortfall(*start.state, targets);
  if (start.forced && !force) {
    return Error(Code::kUnavailable,
                 "{}. If they are gone for good, --force-degraded starts without them, from what "
                 "these targets last knew",
                 *start.forced);
  }
  start.journal_damaged = std::any_of(targets.begin(), targets.end(), [](const Sighting* target) {
    return target->journal.damaged;
  });
  return start;
}

Result<const Sighting*> ChooseImage(std::span<const Sighting> sightings, bool force) {
  const Sighting* newest = nullptr;
  const Sighting* doubt = nullptr;
  for (const Sighting& sighting : sightings) {
    if (!sighting.bucket || sighting.kind == Kind::kBlank || sighting.kind == Kind::kMissing)
      continue;
    const CatalogStatePtr& image = sighting.journal.state;
    if (!image) {
      doubt = &sighting;
    } else if (newest != nullptr && newest->label.store != sighting.label.store) {
      return Error(Code::kInvalidRequest, "{} and {} belong to different stores; leave one out",
                   newest->location, sighting.location);
    } else if (newest == nullptr || image->position > newest->journal.state->position) {
      newest = &sighting;
    }
  }
  if (newest != nullptr && !force) {
    return Error(Code::kUnavailable,
                 "the directories hold no store, but {} has the image of one. Mount its disks; or "
                 "if they are gone for good, --force-degraded starts from the image; or to begin a "
                 "new store, name another bucket or prefix",
                 newest->location);
  }
  if (newest != nullptr || doubt == nullptr || !force) return newest;
  return Error(Code::kUnavailable,
               "the directories hold no store, and {} gives no image to start from: {}. Without "
               "--force-degraded, a new and empty store is begun",
               doubt->location,
               doubt->kind == Kind::kUnreachable ? doubt->problem
               : doubt->journal.damaged          ? "it is damaged"
                                                 : "nothing was geo-replicated to it");
}

std::string DescribeMembers(const Membership& membership, const MemberSet& ids) {
  std::set<std::string> names;
  for (const MemberId id : ids) {
    const auto member = membership.members.find(id);
    names.insert(member == membership.members.end()
                     ? "a target that has been replaced"
                     : fmt::format("{} ({})", member->second.name, member->second.location));
  }
  std::string text;
  for (const std::string& name : names) text += (text.empty() ? "" : ", ") + name;
  return text;
}

}  // namespace themis
