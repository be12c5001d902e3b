// What the catalog knows: the store's targets, its blobs, and the rules set through the API.
#pragma once

#include <compare>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "core/blob/format/fragment_format.h"
#include "core/blob/policy/policy.h"

namespace themis {

using MemberId = uint64_t;  // random, and never zero
using MemberSet = std::set<MemberId>;

enum class MemberPhase : uint8_t { kActive, kDraining, kDrained };

struct Member {
  std::string name;  // the target's id, for people
  std::string location;
  std::string zone;
  Tier tier = Tier::kHot;
  bool bucket = false;
  MemberPhase phase = MemberPhase::kActive;

  bool operator==(const Member&) const = default;
};

// Orders all the changes of one lineage. Each start has a term of its own.
struct Position {
  uint64_t term = 0;
  uint64_t sequence = 0;

  auto operator<=>(const Position&) const = default;  // NOLINT(modernize-use-nullptr)
};

// Where a forced start left an earlier lineage.
struct Fork {
  uint64_t lineage = 0;
  Position at;
  // If the journal there was damaged, fragments of the terms from at.term to before this one may
  // belong to blobs that it has forgotten, and are never removed. Otherwise zero.
  uint64_t doubtful_until_term = 0;

  bool operator==(const Fork&) const = default;
};

struct Membership {
  uint64_t store = 0;
  uint64_t lineage = 0;
  std::vector<Fork> forks;
  std::map<MemberId, Member> members;

  // The epoch: the directories that every change is synced on. Until all of them are known to have
  // heard of it, the sets that it follows count too.
  uint64_t epoch = 0;
  MemberSet voters;
  std::set<MemberSet> former_voters;

  // The name of the cluster whose catalog has taken the place of the embedded one, if any.
  std::string cluster;

  bool operator==(const Membership&) const = default;
};

struct Fragment {
  MemberId member = 0;  // zero if it could not be written
  FragmentId id;
  int64_t created_ms = 0;
  std::string sha256;          // of the whole file; empty for a copy of a log
  uint64_t segment_bytes = 0;  // how much of a segmented log it holds

  bool operator==(const Fragment&) const = default;
};

// A log is mirrored on directories, or segmented in a bucket. The fragments of a segmented one are
// consecutive runs of its bytes, and all of them are needed.
enum class BlobForm : uint8_t { kSealed, kOpenLog, kClosedLog, kSegmented };

// Why a blob is not in the tier that its policy names.
enum class MoveReason : uint8_t { kRequested, kUnread, kCapacity };

struct TierMove {
  Tier to = Tier::kHot;
  MoveReason reason = MoveReason::kRequested;

  bool operator==(const TierMove&) const = default;
};

struct TierStay {
  Tier tier = Tier::kHot;
  int64_t from_ms = 0;

  bool operator==(const TierStay&) const = default;
};

// The layout that the rules named when a blob was written, for Policies::new_blobs_only.
struct Intent {
  Layout layout;
  Tier tier = Tier::kHot;
  std::string source;

  bool operator==(const Intent&) const = default;
};

struct BlobRecord {
  BlobId id = 0;
  std::string file;
  BlobClass kind;
  PolicyRule patch;
  std::optional<TierMove> move;
  std::optional<Intent> intent;

  // One encoding of the bytes. A new one has the next generation.
  BlobForm form = BlobForm::kSealed;
  uint32_t generation = 1;
  uint64_t size_bytes = 0;    // zero while a log is open
  uint64_t stored_bytes = 0;  // after compression; for a log, the length known to be synced
  bool compressed = false;
  Layout layout;
  std::vector<Fragment> fragments;  // by index
  // The fewest copies of an open log that an acknowledged write waited for; zero for all.
  int weakest_quorum = 0;

  std::vector<TierStay> tiers;  // never empty; the last is where it is now
  int64_t created_ms = 0;
  int64_t accessed_ms = 0;
  int64_t verified_ms = 0;

  Tier tier() const { return tiers.back().tier; }
  // The size of each fragment's file. BytesOf() serves for segments too.
  uint64_t FragmentBytes() const;
  uint64_t BytesOf(const Fragment& fragment) const;
  bool HasFragment(FragmentId fragment) const;
  FragmentHeader HeaderOf(uint64_t store, int index) const;

  bool operator==(const BlobRecord&) const = default;
};

using BlobPtr = std::shared_ptr<const BlobRecord>;

// Applied as a whole or not at all. Null and empty parts change nothing.
struct CatalogChange {
  std::shared_ptr<const Membership> membership;
  std::shared_ptr<const RulesByCollection> rules;
  std::vector<BlobId> removed;
  std::vector<BlobPtr> put;  // a blob that has the file name of one of these is removed

  static CatalogChange Put(BlobRecord blob) {
    return {.put = {std::make_shared<const BlobRecord>(std::move(blob))}};
  }
  bool empty() const { return !membership && !rules && removed.empty() && put.empty(); }
};

// Copies share their records.
struct CatalogState {
  Position position;
  std::shared_ptr<const Membership> membership = std::make_shared<Membership>();
  std::shared_ptr<const RulesByCollection> rules = std::make_shared<RulesByCollection>();
  std::map<BlobId, BlobPtr> blobs;
  std::map<std::string_view, BlobId> files;  // the names are the records' own
  std::map<MemberId, uint64_t> used_bytes;
  uint64_t wal_bytes = 0;  // in one copy of each WAL

  // Null if there is none.
  BlobPtr Find(BlobId id) const;
  BlobPtr FindFile(std::string_view file) const;
  uint64_t UsedBytes(MemberId member) const;

  void Apply(const CatalogChange& change);
  // The change that makes this state from an empty one.
  CatalogChange Checkpoint() const;

 private:
  void Erase(BlobId id);
};

using CatalogStatePtr = std::shared_ptr<const CatalogState>;

}  // namespace themis
