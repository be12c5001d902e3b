// What every part of the blob layer shares. Thread-safe.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <random>
#include <set>

#include "core/base/metrics.h"
#include "core/blob/catalog/catalog.h"
#include "core/blob/state/removal_queue.h"
#include "core/blob/state/retirement.h"
#include "core/blob/state/survey.h"

namespace themis {

struct BlobCounters {
  std::atomic<uint64_t> repairs = 0;
  std::atomic<uint64_t> repair_bytes = 0;
  std::atomic<uint64_t> scrubbed_bytes = 0;
  std::atomic<uint64_t> shipped_bytes = 0;
  std::array<std::array<std::atomic<uint64_t>, kTierNames.size()>, kTierNames.size()>
      tier_transitions{};  // from, to
  DurationHistogram replication_latency;
  DurationHistogram tier_down_duration;
};

class BlobContext {
 public:
  explicit BlobContext(BlobOptions options);

  // The settings in it are those of the start.
  const BlobOptions& options() const { return options_; }
  // Null with the embedded catalog.
  SharedCatalog* shared() const { return options_.shared.get(); }
  bool follows() const { return options_.follows; }
  const Clock& clock() const { return *options_.clock; }
  bool Keeps(Safeguard safeguard) const { return options_.omitted != safeguard; }
  const std::shared_ptr<Doorbell>& bell() const { return bell_; }
  Findings& findings() { return findings_; }
  BlobCounters& counters() { return counters_; }
  uint64_t Random();

  // Once, before anything below is used.
  void SetCatalog(std::shared_ptr<BlobCatalog> catalog, uint64_t term);
  BlobCatalog& catalog() const { return *catalog_; }
  uint64_t store() const { return store_; }
  uint64_t term() const { return term_; }

  RosterPtr roster() const;
  void SetRoster(RosterPtr roster);
  std::shared_ptr<const BlobSettings> settings() const;
  void SetSettings(BlobSettings settings);
  void SetImage(CatalogStatePtr image);
  Survey survey() const;
  // How far the open WAL has grown past the length in the catalog.
  void SetWalGrowth(uint64_t bytes) { wal_growth_bytes_ = bytes; }

  // A record with a new id and no fragments.
  BlobRecord NewBlob(std::string file, BlobClass kind, const Policy& policy, Tier tier);

  // Commits, then removes the fragments that the change left without a blob, unless they are held.
  Status Commit(const BlobCatalog::Edit& edit);
  // Changes one blob as it is at that moment. kNotFound if it is gone.
  Status Amend(BlobId id, const std::function<Status(BlobRecord&)>& amend);

  Retirement& retired() { return retired_; }
  // Removes the fragments that were held and are no longer.
  void RemoveRetired();
  // Removes those that nothing names or holds: at once, or in a cluster when the replicas let go.
  void RemoveUnused(const std::vector<StoredFragment>& fragments);
  size_t removals_waiting() const { return removals_.size(); }

  // A fragment is claimed from before its file exists until the catalog names it or never will.
  // Sweeps leave claimed ones alone, and one follows the release of a fragment that went unused.
  Fragment Claim(MemberId member);
  void ClaimAgain(FragmentId fragment);  // it then needs one more release
  void Release(BlobId blob, FragmentId fragment);
  // Spares the sweep: removes those that are left unused.
  void ReleaseAndRemove(const std::vector<StoredFragment>& fragments);
  std::set<FragmentId> claimed() const;
  void RequestSweep() { sweep_wanted_ = true; }
  void TrustCatalog() {
    trusted_ = true;
    RequestSweep();
  }
  bool trusts_catalog() const { return trusted_; }
  // An image from an earlier run may need fragments that the catalog has no more use for. So
  // nothing from earlier terms leaves a bucket until those are claimed, or no image is wanted.
  void NoteImageClaimed() {
    if (!image_claimed_.exchange(true)) RequestSweep();
  }
  bool MayRemove(const RosterEntry& target, FragmentId fragment) const {
    return !target.bucket || image_claimed_ || fragment.term == term_;
  }
  bool TakeSweepRequest() { return sweep_wanted_.exchange(false); }

 private:
  void RemoveReplaced(const std::vector<BlobPtr>& former);
  std::vector<StoredFragment> Unused(const std::vector<StoredFragment>& fragments);
  void Remove(const std::vector<StoredFragment>& fragments);

  const BlobOptions options_;
  const std::shared_ptr<Doorbell> bell_ = std::make_shared<Doorbell>();
  Findings findings_;
  BlobCounters counters_;
  Retirement retired_;
  RemovalQueue removals_;
  std::shared_ptr<BlobCatalog> catalog_;
  std::atomic<uint64_t> term_ = 0;
  uint64_t store_ = 0;
  std::atomic<bool> sweep_wanted_ = true;
  std::atomic<bool> trusted_ = false;
  std::atomic<bool> image_claimed_ = false;
  std::atomic<uint64_t> wal_growth_bytes_ = 0;

  mutable std::mutex mutex_;
  std::mt19937_64 random_;
  uint64_t last_serial_ = 0;
  std::multiset<FragmentId> claimed_;
  CatalogStatePtr image_;
  RosterPtr roster_ = std::make_shared<Roster>();
  std::shared_ptr<const BlobSettings> settings_;
  // The book is made again when one of the three things that it follows from changes.
  mutable std::shared_ptr<const PolicyBook> book_;
  mutable std::shared_ptr<const RulesByCollection> book_rules_;
};

// The targets that count for the layouts of policies.
Resources ResourcesOf(const Roster& roster);

// Releases fragments on destruction.
class FragmentClaims {
 public:
  FragmentClaims(BlobContext& context, BlobId blob) : context_(context), blob_(blob) {}
  ~FragmentClaims() {
    for (const FragmentId id : ids_) context_.Release(blob_, id);
  }
  FragmentClaims(const FragmentClaims&) = delete;
  FragmentClaims& operator=(const FragmentClaims&) = delete;

  Fragment Add(MemberId member) {
    Fragment fragment = context_.Claim(member);
    ids_.push_back(fragment.id);
    return fragment;
  }
  void Add(const Fragment& fragment) {
    context_.ClaimAgain(fragment.id);
    ids_.push_back(fragment.id);
  }

 private:
  BlobContext& context_;
  const BlobId blob_;
  std::vector<FragmentId> ids_;
};

}  // namespace themis
