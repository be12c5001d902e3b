#include "core/blob/repair/sweep.h"

#include <algorithm>

#include "core/blob/target/io_group.h"

namespace themis {
namespace {

using Listing = std::map<FragmentId, TargetEntry>;

Result<Listing> ListFragments(Target& target) {
  THEMIS_ASSIGN(std::vector<TargetEntry> entries, target.List());
  Listing listing;
  for (TargetEntry& entry : entries) {
    if (const auto id = ParseFragmentFileName(entry.name)) listing[*id] = std::move(entry);
  }
  return listing;
}

std::set<FragmentId> NamedFragments(const CatalogState& state) {
  std::set<FragmentId> named;
  for (const auto& [id, blob] : state.blobs) {
    for (const Fragment& fragment : blob->fragments) named.insert(fragment.id);
  }
  return named;
}

// `before` is from before the listing, and `named` from after it.
void NoteAbsent(BlobContext& context, const CatalogState& before, const std::set<FragmentId>& named,
                MemberId member, const Listing& listing) {
  const auto known = context.findings().damage();
  for (const auto& [id, blob] : before.blobs) {
    for (const Fragment& fragment : blob->fragments) {
      if (fragment.member != member || !named.contains(fragment.id)) continue;
      const auto file = listing.find(fragment.id);
      const auto damage = known->fragments.find(fragment.id);
      if (file == listing.end()) {
        context.findings().NoteFragment(fragment.id, Damage::kAbsent);
      } else if (file->second.size_bytes < blob->BytesOf(fragment)) {
        context.findings().NoteFragment(fragment.id, Damage::kRotten);
      } else if (damage != known->fragments.end() && damage->second == Damage::kAbsent) {
        context.findings().NoteFragment(fragment.id, std::nullopt);
      }
    }
  }
}

bool IsDoubtful(const Membership& membership, FragmentId id) {
  return std::any_of(membership.forks.begin(), membership.forks.end(), [&](const Fork& fork) {
    return id.term >= fork.at.term && id.term < fork.doubtful_until_term;
  });
}

}  // namespace

Status SweepTargets(BlobContext& context) {
  const RosterPtr roster = context.roster();
  const CatalogStatePtr before = context.catalog().state();
  Status outcome;
  std::vector<std::pair<const RosterEntry*, Listing>> listings;
  for (const RosterEntry& target : roster->entries) {
    if (!target.online()) continue;
    Result<Listing> listing = FetchFrom<Listing>(target.disk, IoKind::kRead, ListFragments);
    if (listing) {
      listings.emplace_back(&target, std::move(*listing));
    } else {
      outcome = listing.error();
    }
  }

  // In this order, a fragment that is in use is seen as claimed, as named or as retired.
  std::set<FragmentId> kept = context.claimed();
  const Status settled = context.catalog().Settle();
  const CatalogStatePtr state = context.catalog().state();
  const std::set<FragmentId> named = NamedFragments(*state);
  for (const BlobPtr& blob : context.retired().Since({})) {
    for (const Fragment& fragment : blob->fragments) kept.insert(fragment.id);
  }
  for (const auto& [target, listing] : listings)
    NoteAbsent(context, *before, named, target->member, listing);
  THEMIS_TRY(settled);

  std::vector<StoredFragment> strays;
  for (const auto& [target, listing] : listings) {
    for (const auto& [id, file] : listing) {
      if (named.contains(id) || kept.contains(id) || IsDoubtful(*state->membership, id)) continue;
      if (id.term != state->position.term && !context.trusts_catalog()) continue;
      const auto blob = ParseBlobName(std::string_view(file.name).substr(0, file.name.find('.')));
      if (blob) strays.push_back({*blob, id, target->member});
    }
  }
  context.RemoveUnused(strays);
  return outcome;
}

void ForgetStaleFindings(BlobContext& context) {
  const Survey survey = context.survey();
  const std::set<FragmentId> named = NamedFragments(*survey.catalog);
  for (const RosterEntry& target : survey.roster->entries) {
    if (!target.disk) continue;
    for (const std::string& name : target.disk->OpenNames()) {
      const std::optional<FragmentId> id = ParseFragmentFileName(name);
      if (id && !named.contains(*id)) target.disk->Close(name);
    }
  }
  for (const auto& [id, damage] : survey.damage->fragments) {
    context.findings().NoteFragment(id, std::nullopt);
  }
  for (const BlobId id : survey.damage->unreadable) context.findings().NoteReadable(id, true);
}

}  // namespace themis
