#include "core/blob/manager.h"

#include <algorithm>

#include "core/base/log.h"
#include "core/blob/blob_stats.h"
#include "core/blob/policy/idle_keys.h"
#include "core/blob/repair/cluster_startup.h"
#include "core/blob/repair/sweep.h"
#include "core/blob/repair/tiering.h"
#include "core/blob/zone/shipper.h"

namespace themis {
namespace {

constexpr std::chrono::milliseconds kPause(1000);

// Runs `work` each second, and at once after the bell rings or when it gives true.
std::jthread Repeat(const char* name, const std::shared_ptr<Doorbell>& bell,
                    std::function<bool(const std::stop_token&)> work) {
  return std::jthread([name, bell, work = std::move(work)](const std::stop_token& stop) {
    NameThisThread(name);
    while (!stop.stop_requested()) {
      const uint64_t rings = bell->rings();
      if (!work(stop)) bell->Wait(rings, kPause, stop);
    }
  });
}

// Runs `work` again and again. It gives the time from the start of one run to that of the next.
std::jthread Every(const char* name, std::function<std::chrono::milliseconds()> work) {
  return std::jthread([name, work = std::move(work)](const std::stop_token& stop) {
    NameThisThread(name);
    for (Doorbell silent; !stop.stop_requested();) {
      const auto started = std::chrono::steady_clock::now();
      const auto next = started + work();
      silent.Wait(
          0, std::chrono::ceil<std::chrono::milliseconds>(next - std::chrono::steady_clock::now()),
          stop);
    }
  });
}

Status CheckMeetable(const PolicyBook& book, const Policy& policy) {
  if (book.CanMeet(policy)) return {};
  return Error(Code::kUnsatisfiablePolicy,
               "{} needs {} targets, and there are {}; add targets or ask for less",
               policy.layout.ToString(), policy.layout.fragments, book.resources().directories);
}

bool HasSecondZone(const Roster& roster) {
  return std::any_of(roster.entries.begin(), roster.entries.end(), [&](const RosterEntry& target) {
    const RosterEntry& first = roster.entries.front();
    return target.zone != first.zone || (target.bucket != first.bucket && target.zone.empty());
  });
}

// Fails for what `after` asks and the targets cannot give, unless it was asked before as well.
Status CheckStillMeetable(const Survey& before, const PolicyBook& after, const BlobClass& kind) {
  const Policy former = before.book->Resolve(kind);
  const Policy policy = after.Resolve(kind);
  if (policy.geo_replicate && !former.geo_replicate && !HasSecondZone(*before.roster)) {
    return Error(Code::kUnsatisfiablePolicy,
                 "geo_replicate needs a second zone, and all targets are in one; give them a zone "
                 "each in storage_tiers, or add a bucket");
  }
  if (former.layout == policy.layout && !before.book->CanMeet(former)) return {};
  return CheckMeetable(after, policy);
}

bool Holds(const BlobRecord& blob, MemberId member) {
  return std::any_of(blob.fragments.begin(), blob.fragments.end(),
                     [&](const Fragment& fragment) { return fragment.member == member; });
}

}  // namespace

BlobRedundancyManager::BlobRedundancyManager(BlobOptions options)
    : context_(std::move(options)),
      keeper_(context_),
      files_(context_),
      reconciler_(context_, files_),
      scrubber_(context_, reconciler_, keeper_),
      shipper_(std::make_unique<Shipper>(context_, files_)) {}

BlobRedundancyManager::~BlobRedundancyManager() {
  if (!shipping_.joinable()) return;
  shipping_ = {};
  if (shipper_->lag_ms()) shipper_->Round();
  context_.RemoveRetired();
}

Result<std::unique_ptr<BlobRedundancyManager>> BlobRedundancyManager::Open(BlobOptions options) {
  auto manager = std::make_unique<BlobRedundancyManager>(std::move(options));
  BlobContext& context = manager->context_;
  if (SharedCatalog* shared = context.shared()) {
    THEMIS_TRY(shared->Refresh());
    if (!context.follows() && shared->state()->membership->store == 0)
      THEMIS_TRY(HandOver(context));
  }
  THEMIS_TRY(manager->keeper_.Start());
  // A takeover does not wait for a sweep.
  if (context.shared() == nullptr && context.TakeSweepRequest() && !SweepTargets(context)) {
    context.RequestSweep();
  }
  if (context.options().background) manager->StartThreads();
  return manager;
}

// Moves the catalog of an embedded store to the cluster, if the targets hold one. The mark comes
// first, so that it cannot run on by itself once etcd has a copy.
Status BlobRedundancyManager::HandOver(const BlobContext& cluster) {
  THEMIS_ASSIGN(const bool holds, HoldsStoreOfItsOwn(cluster));
  if (!holds) return {};
  const std::string& name = cluster.shared()->name();
  BlobOptions options = cluster.options();
  options.shared = nullptr;
  options.joining_cluster = name;
  options.background = false;
  THEMIS_ASSIGN(const auto embedded, Open(std::move(options)));
  THEMIS_TRY(embedded->files_.RecoverLogs());
  THEMIS_TRY(embedded->context_.Commit([&](const CatalogState& state) {
    auto membership = std::make_shared<Membership>(*state.membership);
    membership->cluster = name;
    return CatalogChange{.membership = std::move(membership)};
  }));
  THEMIS_TRY(cluster.shared()->Seed(*embedded->context_.catalog().state()));
  LogWarning("moved the store's catalog to etcd, as the cluster '{}'", name);
  return {};
}

void BlobRedundancyManager::StartThreads() {
  const std::shared_ptr<Doorbell>& bell = context_.bell();
  watcher_ = Repeat("blob-watch", bell, [this](const std::stop_token&) {
    Watch();
    return false;
  });
  bucket_watcher_ = Every("bucket-watch", [this] {
    WatchBuckets();
    return kPause;
  });
  if (follows()) {
    tender_ = Every("blob-forget", [this] {
      ForgetStaleFindings(context_);
      return 10 * kPause;
    });
    return;
  }
  shipping_ = Every("zone-ship", [this] {
    shipper_->Round();
    return shipper_->interval();
  });
  image_scrubber_ = Repeat("zone-scrub", bell, [this](const std::stop_token& stop) {
    ScrubImageIfDue(stop);
    return false;
  });
  tender_ = Repeat("blob-repair", bell, [this](const std::stop_token& stop) { return Tend(stop); });
}

std::optional<int64_t> BlobRedundancyManager::zone_lag_ms() const {
  return follows() ? std::nullopt : shipper_->lag_ms();
}

void BlobRedundancyManager::WatchBuckets() {
  keeper_.CheckBuckets();
  context_.RemoveRetired();
}

void BlobRedundancyManager::ScrubImageIfDue(const std::stop_token& stop) {
  const std::shared_ptr<const BlobSettings> settings = context_.settings();
  const int64_t now_ms = context_.clock().UnixMs();
  if (image_scrubbed_ms_ == 0) image_scrubbed_ms_ = now_ms;  // the start has just listed it
  if (settings->scrub_interval_ms == 0 || now_ms - image_scrubbed_ms_ < settings->scrub_interval_ms)
    return;
  image_scrubbed_ms_ = now_ms;
  RateLimit limit;
  const Rate rate = [this] { return context_.settings()->repair_bytes_per_second; };
  Ignore(shipper_->Verify(/*repair=*/true, {stop, &limit, rate}));
}

void BlobRedundancyManager::Watch() {
  keeper_.CheckDirectories();
  if (follows()) return;
  const CatalogStatePtr state = context_.catalog().state();
  for (const auto& [id, blob] : state->blobs) {
    const auto log = blob->form == BlobForm::kOpenLog ? files_.FindLog(id) : nullptr;
    if (log) Ignore(log->CatchUp());  // its writer hears of a failure at the next sync
  }
  Ignore(reconciler_.MendLogs());
}

bool BlobRedundancyManager::Tend(const std::stop_token& stop) {
  if (context_.TakeSweepRequest() && !SweepTargets(context_)) context_.RequestSweep();
  if (!context_.trusts_catalog()) return false;  // a start that fails leaves the blobs as they were
  ApplyTierMoves();
  if (reconciler_.Round(stop)) return true;
  keeper_.ReleaseDrained();
  scrubber_.ScrubDue(stop);
  return false;
}

void BlobRedundancyManager::Tick() {
  Watch();
  shipper_->Round();
  WatchBuckets();
  while (Tend({})) continue;
}

// Also keeps the times of last use, now and then, so that they outlast a restart.
void BlobRedundancyManager::ApplyTierMoves() {
  constexpr int64_t kAccessSlackMs = 3'600'000;
  const Survey now = survey();
  const TierMoves moves = ChooseTierMoves(now, findings(), context_.clock().UnixMs());
  const auto edit = [&](const CatalogState& state) -> Result<CatalogChange> {
    CatalogChange change;
    for (const auto& [id, current] : state.blobs) {
      const auto move = moves.find(id);
      const int64_t accessed_ms = LastAccessMs(*current, findings());
      if (move == moves.end() &&
          accessed_ms - std::max(current->accessed_ms, current->created_ms) < kAccessSlackMs) {
        continue;
      }
      auto blob = std::make_shared<BlobRecord>(*current);
      blob->accessed_ms = accessed_ms;
      if (move != moves.end()) {
        blob->move = move->second;
        now.ResetIntent(*blob);
      }
      change.put.push_back(std::move(blob));
    }
    return change;
  };
  if (!edit(*now.catalog)->empty()) Ignore(context_.Commit(edit));
}

Status BlobRedundancyManager::Admit(const WriteDemand& demand, uint64_t bytes,
                                    bool frees_space) const {
  if (shared() != nullptr) THEMIS_TRY(shared()->term());
  const Survey now = survey();
  int usable = 0;
  bool voter_away = false;
  for (const RosterEntry& target : now.roster->entries) {
    if (target.bucket && !now.book->resources().buckets_only) continue;
    usable += target.online() && !target.leaving() ? 1 : 0;
    voter_away = voter_away || !target.online();
  }
  if (shared() != nullptr && usable == 0 && voter_away) {
    return Error(Code::kUnavailable, "no target for the log is online");
  }
  if (voter_away && shared() == nullptr) {
    MemberSet online;
    for (const RosterEntry& target : now.roster->entries) {
      if (target.online() && !target.bucket) online.insert(target.member);
    }
    THEMIS_TRY(CheckMayChangeEpoch(*now.catalog->membership, online));
  }
  if (demand.concern == WriteConcern::kAll && usable < demand.copies) {
    return Error(Code::kUnavailable, "write concern ALL needs {} targets, and {} are online",
                 demand.copies, usable);
  }
  return now.CheckSpace(bytes, frees_space);
}

Survey BlobRedundancyManager::SurveyWithLogSizes() const {
  Survey now = survey();
  CatalogChange sizes;
  for (const auto& [id, blob] : now.catalog->blobs) {
    const auto log = blob->form == BlobForm::kOpenLog ? files_.FindLog(id) : nullptr;
    if (!log) continue;
    auto sized = std::make_shared<BlobRecord>(*blob);
    sized->size_bytes = log->size();
    sized->stored_bytes = log->stored_bytes();
    sizes.put.push_back(std::move(sized));
  }
  auto state = std::make_shared<CatalogState>(*now.catalog);
  state->Apply(sizes);
  now.catalog = std::move(state);
  return now;
}

void BlobRedundancyManager::CollectMetrics(MetricsWriter& out) {
  CollectBlobMetrics(context_, SurveyWithLogSizes(), out);
  if (shared() != nullptr && !follows()) {
    out.Gauge("cluster_removals_waiting", "Replaced fragments that are kept for the replicas",
              static_cast<double>(context_.removals_waiting()));
  }
  out.Gauge("zone_lag_seconds",
            "Age of the latest moment up to which the zone bucket has every write; 0 with no image",
            static_cast<double>(zone_lag_ms().value_or(0)) / 1000);
  out.Counter("zone_shipped_bytes_total", "Bytes copied to the zone bucket",
              context_.counters().shipped_bytes);
}

Status BlobRedundancyManager::Settle(std::string_view collection, const Progress& progress) {
  return reconciler_.Settle(
      [&](const BlobRecord& blob) {
        return collection.empty() || blob.kind.collection == collection;
      },
      {}, progress);
}

Status BlobRedundancyManager::MendLogs() {
  return reconciler_.Settle([](const BlobRecord& blob) { return blob.form == BlobForm::kOpenLog; },
                            {}, {});
}

Status BlobRedundancyManager::SettleShared() {
  return reconciler_.Settle([](const BlobRecord& blob) { return IsShared(blob.kind.type); }, {},
                            {});
}

// Changes what applies to one blob, and brings it there.
Status BlobRedundancyManager::Redirect(BlobId id, const Progress& progress,
                                       const std::function<void(BlobRecord&)>& change) {
  const Survey now = survey();
  THEMIS_TRY(context_.Amend(id, [&](BlobRecord& blob) -> Status {
    const Assessment health = now.Assess(blob);
    if (health.health == BlobHealth::kLost || health.out_of_reach) {
      return Error(health.out_of_reach ? Code::kUnavailable : Code::kDataLost,
                   "{} cannot be read now, so it cannot be rewritten", BlobName(id));
    }
    change(blob);
    now.ResetIntent(blob);
    return {};
  }));
  return reconciler_.SettleOne(id, {.impatient = true}, progress.stop);
}

Status BlobRedundancyManager::Patch(BlobId id, const PolicyRule& patch, const Progress& progress) {
  THEMIS_TRY(patch.Validate());
  if (patch.NamesRetention()) {
    return Error(Code::kInvalidRequest,
                 "one blob cannot say how long logs and versions are kept; set that on its type");
  }
  const Survey now = survey();
  const BlobPtr blob = now.catalog->Find(id);
  if (!blob) return Error(Code::kNotFound, "there is no blob {}", BlobName(id));
  BlobRecord patched = *blob;
  patched.intent.reset();
  patched.patch.Merge(patch);
  const Policy policy = now.PolicyOf(patched);
  if (IsShared(blob->kind.type) && patched.patch.mode == RedundancyMode::kParity) {
    return Error(Code::kUnsatisfiablePolicy, "{} blobs are always mirrored; use MIRROR",
                 NameOf(blob->kind.type));
  }
  if (patch.NamesLayout() && policy.source != "patch") {
    return Error(
        Code::kUnsatisfiablePolicy,
        "{} must outlast every collection, so it cannot have fewer copies than their policies need",
        NameOf(blob->kind.type));
  }
  THEMIS_TRY(CheckMeetable(*now.book, policy));
  return Redirect(id, progress, [&](BlobRecord& record) {
    record.patch.Merge(patch);
    if (patch.tier) record.move.reset();
  });
}

Status BlobRedundancyManager::MoveToTier(BlobId id, Tier tier, const Progress& progress) {
  const Survey now = survey();
  const BlobPtr blob = now.catalog->Find(id);
  if (!blob) return Error(Code::kNotFound, "there is no blob {}", BlobName(id));
  const std::vector<RosterEntry>& targets = now.roster->entries;
  const auto in_tier = [&](const RosterEntry& target) {
    return target.tier == tier && !target.leaving();
  };
  // Hot and warm always exist, because the built-in policies use them and borrow targets for them.
  if (tier > Tier::kWarm && std::none_of(targets.begin(), targets.end(), in_tier)) {
    return Error(Code::kUnsatisfiablePolicy, "tier {} has no targets; add some to storage_tiers",
                 NameOf(tier));
  }
  if (now.book->resources().HasBucket(tier)) {
    if (IsShared(blob->kind.type)) {
      return Error(Code::kUnsatisfiablePolicy, "{} blobs stay {}", NameOf(blob->kind.type),
                   now.book->resources().buckets_only ? "in their tier" : "on directory targets");
    }
    if (std::none_of(targets.begin(), targets.end(), [&](const RosterEntry& target) {
          return in_tier(target) && target.online();
        })) {
      return Error(Code::kUnavailable, "no target of tier {} is online", NameOf(tier));
    }
  }
  const auto request = [&](BlobRecord& record) { record.move = {tier, MoveReason::kRequested}; };
  THEMIS_TRY(Redirect(id, progress, request));
  // If the tier's bucket failed on the way, the reconciler has made do without it.
  const BlobPtr moved = survey().catalog->Find(id);
  if (!moved || moved->tier() == tier) return {};
  return Error(Code::kUnavailable, "tier {} failed during the move; {} goes there once it is back",
               NameOf(tier), BlobName(id));
}

Status BlobRedundancyManager::Repair(BlobId id, const Progress& progress) {
  keeper_.Check();
  return scrubber_.Repair(id, progress.stop);
}

Result<ScrubReport> BlobRedundancyManager::Scrub(bool repair, const Progress& progress) {
  keeper_.Check();
  THEMIS_ASSIGN(ScrubReport report, scrubber_.ScrubAll(repair, progress));
  THEMIS_ASSIGN(const uint64_t copies, shipper_->Verify(repair, {progress.stop}));
  report.corrupt += copies;
  report.repaired += repair ? copies : 0;
  return report;
}

Status BlobRedundancyManager::Replace(std::string_view target, const Progress& progress) {
  THEMIS_TRY(keeper_.Replace(target));
  const Status rebuilt =
      reconciler_.Settle([](const BlobRecord&) { return true; }, {.limited = true}, progress);
  keeper_.ReleaseDrained();
  // A blob that is beyond repair does not make the replacement fail. The caller sees it as lost.
  return !rebuilt && rebuilt.error().code() == Code::kDataLost ? Status() : rebuilt;
}

Status BlobRedundancyManager::Drain(std::string_view target, const Progress& progress) {
  const Survey now = survey();
  THEMIS_ASSIGN(const RosterEntry* entry, now.roster->FindNamed(target));
  const MemberId member = entry->member;
  if (member == 0) return Error(Code::kInvalidRequest, "target {} has never held data", target);
  if (!entry->leaving()) {
    const Survey after = now.Without({member});
    const std::vector<TargetOffer> rest = after.Candidates({});
    const bool buckets_only = now.book->resources().buckets_only;
    if (buckets_only ? rest.empty() : std::ranges::all_of(rest, &TargetOffer::bucket)) {
      return Error(Code::kUnsatisfiablePolicy, "no other {} is online with room for what {} holds",
                   buckets_only ? "bucket" : "directory", target);
    }
    const PolicyBook book(now.settings->policies, *now.catalog->rules, ResourcesOf(*after.roster));
    for (const auto& [id, blob] : now.catalog->blobs) {
      // A dead target can always be given up: nothing gets weaker by it.
      if (!entry->online()) break;
      const Status meetable = CheckStillMeetable(now, book, blob->kind);
      if (!meetable) return meetable.error().Within(fmt::format("without {}", target));
    }
    THEMIS_TRY(keeper_.SetPhase(member, MemberPhase::kDraining));
  }

  // Files that were being written when the drain began may land on the target yet.
  const auto held = [member](const BlobRecord& blob) { return Holds(blob, member); };
  Status moved;
  for (int pass = 0; pass < 3 && moved && SumBlobs(survey(), held).total > 0; ++pass) {
    moved = reconciler_.Settle(held, {.limited = true}, progress);
  }
  THEMIS_TRY(moved);
  if (const BlobStats left = SumBlobs(survey(), held); left.total > 0) {
    return Error(left.count(BlobHealth::kLost) > 0 ? Code::kDataLost : Code::kUnavailable,
                 "{} blobs could not be moved off {} yet; it goes on draining", left.total, target);
  }
  keeper_.ReleaseDrained();
  return {};
}

Status BlobRedundancyManager::CheckSettings(const BlobSettings& settings) {
  return keeper_.CheckSpecs(settings.targets);
}

void BlobRedundancyManager::Reconfigure(BlobSettings settings) {
  keeper_.SetSpecs(settings.targets);
  context_.SetSettings(std::move(settings));
  if (!follows()) Ignore(SettleShared());  // or the background work goes on with it
}

Status BlobRedundancyManager::RestoreRules(RulesByCollection rules) {
  const auto restored = std::make_shared<const RulesByCollection>(std::move(rules));
  return context_.Commit([&](const CatalogState&) { return CatalogChange{.rules = restored}; });
}

Status BlobRedundancyManager::SetCollectionRules(const std::string& collection,
                                                 const std::optional<CollectionRules>& rules) {
  if (rules) {
    const std::vector<std::string> idle = IdleKeys("blob_overrides", rules->blob_overrides);
    if (!idle.empty()) return Error(Code::kInvalidValue, "{}", idle.front());
  }
  const Survey now = survey();
  const Status stored = context_.Commit([&](const CatalogState& state) -> Result<CatalogChange> {
    auto next = std::make_shared<RulesByCollection>(*state.rules);
    next->erase(collection);
    if (rules) (*next)[collection] = *rules;
    if (*next == *state.rules) return CatalogChange();
    const PolicyBook book(now.settings->policies, *next, now.book->resources());
    for (size_t type = 0; type < kBlobTypeNames.size() && rules; ++type) {
      THEMIS_TRY(CheckStillMeetable(now, book, {static_cast<BlobType>(type), collection}));
    }
    const CollectionRules written = rules.value_or(CollectionRules());
    for (const auto& [custom, rule] : written.custom) {
      THEMIS_TRY(CheckStillMeetable(now, book, {BlobType::kCustom, collection, custom}));
    }
    return CatalogChange{.rules = std::move(next)};
  });
  THEMIS_TRY(stored);
  context_.bell()->Ring();
  return SettleShared();
}

}  // namespace themis
