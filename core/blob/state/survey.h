// Everything known about blobs and targets at one moment, and what follows from it. It does no I/O.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "core/blob/policy/placement.h"
#include "core/blob/state/blob_options.h"
#include "core/blob/state/findings.h"
#include "core/blob/state/roster.h"

namespace themis {

enum class BlobHealth : uint8_t { kHealthy, kDegraded, kLost };

inline constexpr Names<3> kHealthNames = {"healthy", "degraded", "lost"};
constexpr std::string_view NameOf(BlobHealth health) {
  return kHealthNames.at(static_cast<size_t>(health));
}

enum class FragmentState : uint8_t { kGood, kOffline, kRotten, kMissing };

struct Assessment {
  BlobHealth health = BlobHealth::kHealthy;
  std::string_view reason;  // empty if it is healthy
  int good_fragments = 0;
  int tolerates = 0;  // more lost targets, whichever they are
  // It is in a bucket that does not answer. Buckets are taken not to fail, so it is not lost.
  bool out_of_reach = false;
};

struct Survey {
  CatalogStatePtr catalog;
  RosterPtr roster;
  std::shared_ptr<const KnownDamage> damage;
  std::shared_ptr<const PolicyBook> book;
  std::shared_ptr<const BlobSettings> settings;
  int64_t steady_ms = 0;
  // The WAL is owed as much room again, to be flushed or recovered.
  uint64_t wal_bytes = 0;
  // What a start from the zone bucket would find, if that is known.
  CatalogStatePtr image;

  // The bucket that is to hold the store's image, online or not. Null if no image is wanted.
  const RosterEntry* ZoneBucket() const;
  // The copy that the image has of a blob, apart from the blob's own fragments. Null if none.
  BlobPtr CopyInBucket(BlobId id) const;

  Policy PolicyOf(const BlobRecord& blob) const;
  // After a change to the blob, notes what the rules want of it now.
  void ResetIntent(BlobRecord& blob) const;
  FragmentState StateOf(const Fragment& fragment) const;
  Assessment Assess(const BlobRecord& blob, const Policy& policy) const;
  Assessment Assess(const BlobRecord& blob) const { return Assess(blob, PolicyOf(blob)); }
  bool IsLost(const BlobRecord& blob) const;
  bool IsOutOfReach(const BlobRecord& blob) const;

  // Whether so many more bytes would eat into a target's reserve.
  bool IsFull(const RosterEntry& target, uint64_t more_bytes = 0) const;
  // kDiskFull if too few targets have room to keep the WAL as safe as the online ones allow.
  Status CheckSpace(uint64_t bytes, bool may_use_reserve) const;
  // kDiskFull if work that can wait must leave what room these targets have to the WAL and catalog.
  Status CheckSpaceForUpkeep(std::span<const MemberId> targets) const;
  // Whether it has been away for less than repair_after_ms, and is expected back.
  bool IsExpectedBack(const RosterEntry& target) const;

  TargetOffer OfferOf(const RosterEntry& target, bool holds_fragment) const;
  // Online targets that are staying and have room, or already hold one of `holders`.
  std::vector<TargetOffer> Candidates(const MemberSet& holders) const;
  // Uses the reserve if nothing else will do.
  Placement PlaceNew(const Policy& policy, BlobId blob) const;
  // The policy's tier, unless that is a bucket which the placement had to do without.
  Tier TierOf(const Policy& policy, const Placement& placement) const;

  // The same, had these targets failed too.
  Survey Without(const MemberSet& members) const;
};

}  // namespace themis
