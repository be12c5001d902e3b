// The blob layer: files that are mirrored or erasure-coded over targets by a policy, checked on
// every read, and repaired in the background. docs/redundancy.md says what it promises.
#pragma once

#include <memory>
#include <set>
#include <string>
#include <thread>

#include "core/blob/io/blob_files.h"
#include "core/blob/repair/scrubber.h"

namespace themis {

class Shipper;

// Thread-safe. It outlives every file that is opened through it.
class BlobRedundancyManager {
 public:
  // Opens the store on these targets, or creates it. Fails, and says which targets it needs, if
  // those in sight might not know the latest change.
  static Result<std::unique_ptr<BlobRedundancyManager>> Open(BlobOptions options);
  explicit BlobRedundancyManager(BlobOptions options);
  // Ships the last writes, if there is an image to ship them to.
  ~BlobRedundancyManager();

  BlobFiles& files() { return files_; }
  // See BlobOptions.
  SharedCatalog* shared() const { return context_.shared(); }
  bool follows() const { return context_.follows(); }

  // These never wait for a disk.
  Survey survey() const { return context_.survey(); }
  Findings& findings() { return context_.findings(); }
  BlobCounters& counters() { return context_.counters(); }
  // Changes when targets, damage or policies do.
  uint64_t revision() const { return context_.bell()->rings(); }
  // How far the image in the zone bucket trails the writes. Nothing if there is to be none.
  std::optional<int64_t> zone_lag_ms() const;
  // Why a write of so many bytes must be refused now, if it must.
  Status Admit(const WriteDemand& demand, uint64_t bytes, bool frees_space) const;

  // Like survey(), with the sizes that the open logs have reached.
  Survey SurveyWithLogSizes() const;
  void CollectMetrics(MetricsWriter& out);

  // Each of these returns when the blobs concerned are in their new layout.
  // One collection's blobs, or all if it is empty.
  Status Settle(std::string_view collection, const Progress& progress);
  Status MendLogs();
  Status Patch(BlobId id, const PolicyRule& patch, const Progress& progress);
  Status MoveToTier(BlobId id, Tier tier, const Progress& progress);
  Status Repair(BlobId id, const Progress& progress);
  Status Replace(std::string_view target, const Progress& progress);
  Status Drain(std::string_view target, const Progress& progress);
  Result<ScrubReport> Scrub(bool repair, const Progress& progress);

  // These two return once the shared blobs meet the new rules. The others follow in the background.
  // An error from CheckSettings() means that Reconfigure() must not be called.
  Status CheckSettings(const BlobSettings& settings);
  void Reconfigure(BlobSettings settings);
  // Stores a collection's rules in the catalog, or with none removes them. Fails with
  // kUnsatisfiablePolicy if there are too few targets for one that is new.
  Status SetCollectionRules(const std::string& collection,
                            const std::optional<CollectionRules>& rules);

  // For a restore: stores every collection's rules, even those that the targets cannot meet.
  Status RestoreRules(RulesByCollection rules);

  // Does the background work that is due, for a manager without threads of its own.
  void Tick();

 private:
  static Status HandOver(const BlobContext& cluster);
  void StartThreads();
  void Watch();
  void WatchBuckets();
  void ScrubImageIfDue(const std::stop_token& stop);
  bool Tend(const std::stop_token& stop);
  void ApplyTierMoves();
  Status Redirect(BlobId id, const Progress& progress,
                  const std::function<void(BlobRecord&)>& change);
  Status SettleShared();

  BlobContext context_;
  TargetKeeper keeper_;
  BlobFiles files_;
  Reconciler reconciler_;
  Scrubber scrubber_;
  const std::unique_ptr<Shipper> shipper_;
  int64_t image_scrubbed_ms_ = 0;
  std::jthread bucket_watcher_;  // which may be kept waiting for seconds
  std::jthread shipping_;
  std::jthread image_scrubber_;  // a long read, which no repair should wait for
  std::jthread watcher_;         // directories and open logs, which must not wait for a long repair
  std::jthread tender_;          // everything else
};

}  // namespace themis
