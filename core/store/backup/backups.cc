#include "core/store/backup/backups.h"

#include <algorithm>

#include "core/base/log.h"
#include "core/base/periodic_task.h"
#include "core/blob/manager.h"
#include "core/store/backup/archiver.h"
#include "core/store/backup/backup_set.h"
#include "core/store/backup/restore_plan.h"
#include "core/store/backup/version_keeper.h"

namespace themis {
namespace {

constexpr std::chrono::milliseconds kTickPause(200);
constexpr int64_t kVersionRetryMs = 5000;
constexpr int64_t kScheduleRetryMs = 60'000;
constexpr double kSecondMs = 1000;

Error NoPlace() {
  return {Code::kInvalidRequest,
          "there is no place for backups; start the server with --backup-dir, or set backup.dir or "
          "backup.endpoint in server.yaml"};
}

class StoreBackups final : public Backups {
 public:
  StoreBackups(Store& store, BackupOptions options, const Policies& policies)
      : store_(store), parts_(store.parts()), options_(std::move(options)) {
    SetPolicies(policies);
    SharedCatalog* cluster = options_.blobs != nullptr ? options_.blobs->shared() : nullptr;
    if (!options_.place.empty()) location_.emplace(options_.place, cluster);
    if (parts_ == nullptr) return;
    const auto claim = [this] { return location_ ? Claim(/*on_request=*/false) : Status(); };
    versions_.emplace(*parts_, location_ ? &*location_ : nullptr, claim, clock(),
                      options_.definition_prefix, options_.describe_definitions);
    keeping_.emplace("versions", kTickPause, [this](const std::stop_token&) { KeepVersions(); });
    if (!location_) return;
    THEMIS_CHECK(parts_->wal_hold != nullptr);
    archiver_.emplace(*parts_, archive(), claim, clock(),
                      ArchiverOptions{options_.archive_interval_ms, options_.max_backlog_bytes});
    archiving_.emplace("wal-archive", kTickPause, [this](const std::stop_token& stop) {
      archiver_->Tick(retention().wal_ms, stop);
    });
    scheduling_.emplace("backup", kTickPause,
                        [this](const std::stop_token& stop) { FollowSchedule(stop); });
  }

  // What fails here has been logged, and the next start does it.
  ~StoreBackups() override {
    scheduling_.reset();
    archiving_.reset();
    keeping_.reset();
    if (!writes()) return;
    if (archiver_ && retention().wal_ms) {
      Ignore(archiver_->CatchUp());
    } else if (archiver_) {
      archiver_->Tick(std::nullopt, {});
    }
    if (!versions_failed_ms_) Ignore(versions_->CatchUp(retention(), /*urgent=*/true));
  }

  void SetPolicies(const Policies& policies) override {
    const std::lock_guard lock(retention_mutex_);
    retention_ = RetentionOf(policies);
    book_.reset();
  }

  Result<NewBackup> Create(const Progress& progress) override {
    THEMIS_ASSIGN(const auto turn, TakeTurn(progress));
    Result<NewBackup> added = Add(progress);
    if (!added && added.error().code() != Code::kCancelled) ++failures_;
    if (!added) return added.error().Within(fmt::format("cannot back up to {}", location_->name()));
    added->backup.restorable_until = newest_ = added->backup.version;
    LogInfo("backup {} in {} holds version {}; {} of its {} bytes were new", added->backup.id,
            location_->name(), added->backup.version, added->copied_bytes,
            added->backup.size_bytes);
    if (const Status removed = RemoveSurplus(); !removed) {
      LogWarning("old backups stay until the next: {}", removed.error().message());
    }
    return added;
  }

  Result<BackupSummary> Verify(BackupId id, const Progress& progress) override {
    THEMIS_ASSIGN(const auto turn, TakeTurn(progress));
    THEMIS_ASSIGN(const BackupSummary backup, Find(id));
    if (const Status sound = set().Verify(id); !sound) {
      if (sound.error().code() != Code::kDataLost) return sound.error();
      if (Claim(/*on_request=*/false)) Ignore(set().Distrust());
      return Error(Code::kDataLost, "{}; take a new backup, which will copy every file anew",
                   sound.error().message());
    }
    THEMIS_ASSIGN(const std::vector<ArchiveSegment> segments, archive().Segments());
    for (const ArchiveSegment& segment : SegmentsAfter(backup.version, segments)) {
      if (progress.stop.stop_requested()) return Error(Code::kCancelled, "the check was cancelled");
      if (segment.first > backup.restorable_until) break;
      const Status read = archive().Read(segment, [](const LoggedCommit&) { return Status(); });
      if (read) continue;
      return Error(
          read.error().code() == Code::kNotFound ? Code::kUnavailable : read.error().code(),
          "backup {} is whole, but leads only to {}: {}", id,
          DescribeVersion(std::max(segment.previous, backup.version)), read.error().message());
    }
    return backup;
  }

  Status Remove(BackupId id, const Progress& progress) override {
    THEMIS_ASSIGN(const auto turn, TakeTurn(progress));
    THEMIS_TRY(Find(id));
    THEMIS_TRY(Claim(/*on_request=*/false));
    return set().Remove(id);
  }

  Result<std::vector<BackupSummary>> List() override {
    THEMIS_ASSIGN(const bool exists, LocationExists());
    if (!exists) return std::vector<BackupSummary>();
    THEMIS_ASSIGN(std::vector<BackupSummary> backups, set().List());
    THEMIS_ASSIGN(const std::vector<ArchiveSegment> segments, archive().Segments());
    for (BackupSummary& backup : backups) {
      if (backup.problem.empty()) backup.restorable_until = ReachOf(backup.version, segments);
    }
    return backups;
  }

  Result<BackupSummary> Find(BackupId id) override {
    THEMIS_ASSIGN(const std::vector<BackupSummary> backups, List());
    const auto found = std::ranges::find(backups, id, &BackupSummary::id);
    if (found == backups.end()) return Error(Code::kNotFound, "there is no backup {}", id);
    return *found;
  }

  Result<ArchiveReport> DescribeArchive() override {
    ArchiveReport report{.retention_ms = retention().wal_ms};
    if (archiver_) {
      report.backlog_bytes = archiver_->backlog_bytes();
      report.problem = archiver_->problem();
    } else if (report.retention_ms && !location_) {
      report.problem = NoPlace().message();
    }
    const Result<bool> exists = LocationExists();
    if (!exists) report.problem = exists.error().message();
    if (!exists.value_or(false)) return report;
    THEMIS_ASSIGN(const std::vector<ArchiveSegment> segments, archive().Segments());
    report.segments = segments.size();
    if (!segments.empty()) report.first = segments.front().first;
    for (const ArchiveSegment& segment : segments) {
      report.size_bytes += segment.size_bytes;
      report.last = std::max(report.last, segment.last);
    }
    return report;
  }

  Status ArchiveNow() override {
    THEMIS_TRY(CheckInCharge());
    if (retention().wal_ms) return archiver_->CatchUp();
    return Error(Code::kInvalidRequest,
                 "the WAL is not archived; set retention_hours for the blob type WAL");
  }

  Result<std::vector<KeptVersion>> Versions() override {
    if (!versions_) return NotTheWriter();
    // If the latest cannot be kept now, the earlier ones are still worth listing.
    if (writes()) Ignore(versions_->CatchUp(retention(), /*urgent=*/true));
    THEMIS_ASSIGN(const bool exists, LocationExists());
    if (location_ && !exists) return std::vector<KeptVersion>();
    return versions_->List();
  }

  Result<std::string> ReadVersion(std::string_view id) override {
    if (!versions_) return NotTheWriter();
    return versions_->Read(id);
  }

  void CollectMetrics(MetricsWriter& out) const override {
    if (!archiver_) return;
    const auto seconds = [](Version version) {
      return static_cast<double>(UnixMsOf(version)) / kSecondMs;
    };
    out.Gauge("backup_last_time_seconds", "When the newest backup was taken, in Unix time",
              seconds(newest_));
    out.Counter("backup_failures_total", "Backups that failed", failures_);
    out.Gauge("wal_archive_last_time_seconds", "The last archived commit, in Unix time",
              seconds(archiver_->archived_version()));
    out.Gauge("wal_archive_backlog_bytes", "Closed WALs that wait to be archived",
              static_cast<double>(archiver_->backlog_bytes()));
    out.Gauge("wal_archive_failing", "1 while WALs cannot be archived",
              archiver_->problem().empty() ? 0 : 1);
    out.Counter("wal_archive_gaps_total", "Times that commits were given up unarchived",
                archiver_->gaps());
  }

 private:
  static Error NotTheWriter() {
    return {Code::kUnavailable, "this server does not write the store; ask the one that does"};
  }

  bool writes() const { return parts_ != nullptr; }
  const Clock& clock() const { return *options_.clock; }
  BackupSet set() const { return BackupSet(*location_); }
  WalArchive archive() const { return WalArchive(location_->archive()); }

  BackupRetention retention() {
    const std::lock_guard lock(retention_mutex_);
    if (options_.blobs == nullptr) return retention_;
    if (auto book = options_.blobs->survey().book; book != book_) {
      book_ = std::move(book);
      retention_ = RetentionOf(book_->policies());
    }
    return retention_;
  }

  Result<Version> Birth() const {
    std::string stored;
    THEMIS_TRY(store_.Latest()->Get(kSystemFamily, kBirthKey, stored));
    return ByteReader(stored).Fixed<Version>();
  }

  Status Claim(bool on_request) {
    THEMIS_ASSIGN(const Version birth, Birth());
    return location_->Claim(birth, on_request);
  }

  Result<bool> LocationExists() const {
    if (!location_) return false;
    const Result<Version> owner = location_->ReadOwner();
    if (!owner && owner.error().code() != Code::kNotFound) return owner.error();
    return owner.has_value();
  }

  Status CheckInCharge() const {
    if (!location_) return NoPlace();
    return writes() ? Status() : NotTheWriter();
  }

  Result<std::shared_ptr<void>> TakeTurn(const Progress& progress) {
    THEMIS_TRY(CheckInCharge());
    std::unique_lock lock(turn_mutex_);
    if (!turn_ended_.wait(lock, progress.stop, [&] { return !busy_; })) {
      return Error(Code::kCancelled, "it was cancelled before it began");
    }
    busy_ = true;
    return std::shared_ptr<void>(this, [this](void*) {
      const std::lock_guard ending(turn_mutex_);
      busy_ = false;
      turn_ended_.notify_all();
    });
  }

  Result<NewBackup> Add(const Progress& progress) {
    THEMIS_TRY(Claim(/*on_request=*/true));
    THEMIS_ASSIGN(const StoreCut cut, CutStore(*parts_));
    const std::unique_ptr<Mount> files = parts_->medium.MountForCopying();
    return set().Add(cut, *files, options_.bytes_per_second, progress);
  }

  // Only whole backups count towards those that are kept.
  Status RemoveSurplus() const {
    if (options_.keep == 0) return {};
    THEMIS_ASSIGN(const std::vector<BackupSummary> backups, set().List());
    size_t kept = 0;
    for (auto backup = backups.rbegin(); backup != backups.rend(); ++backup) {
      if (kept == options_.keep) {
        THEMIS_TRY(set().Remove(backup->id));
      } else if (backup->problem.empty()) {
        ++kept;
      }
    }
    return {};
  }

  // The first look also tells the operator early of a place that will not work.
  Status FindNewest() {
    THEMIS_TRY(Claim(/*on_request=*/false));
    THEMIS_ASSIGN(const auto turn, TakeTurn({}));
    THEMIS_ASSIGN(const std::vector<BackupSummary> backups, set().List());
    for (const BackupSummary& backup : backups) newest_ = std::max(newest_.load(), backup.version);
    return {};
  }

  void FollowSchedule(const std::stop_token& stop) {
    if (!writes()) {
      newest_known_ = false;
      return;
    }
    if (schedule_failed_ms_ && clock().SteadyMs() - *schedule_failed_ms_ < kScheduleRetryMs) return;
    Status outcome = newest_known_ ? Status() : FindNewest();
    newest_known_ = outcome.has_value();
    if (outcome && options_.interval_ms != 0 &&
        clock().UnixMs() - UnixMsOf(newest_) >= options_.interval_ms) {
      if (const auto added = Create({.stop = stop}); !added) outcome = added.error();
    }
    if (outcome || stop.stop_requested()) return;
    schedule_failed_ms_ = clock().SteadyMs();
    LogWarning("backups do not work: {}", outcome.error().message());
  }

  void KeepVersions() {
    if (versions_failed_ms_ && clock().SteadyMs() - *versions_failed_ms_ < kVersionRetryMs) return;
    const Status kept = versions_->CatchUp(retention(), /*urgent=*/false);
    if (!kept && !versions_failed_ms_) {
      LogWarning("versions of the manifest and metadata are not kept: {}", kept.error().message());
    }
    versions_failed_ms_ = kept ? std::nullopt : std::optional(clock().SteadyMs());
  }

  Store& store_;
  StoreParts* const parts_;
  const BackupOptions options_;

  std::mutex retention_mutex_;
  BackupRetention retention_;
  std::shared_ptr<const PolicyBook> book_;  // that it was worked out from

  std::mutex turn_mutex_;
  std::condition_variable_any turn_ended_;
  bool busy_ = false;
  std::atomic<Version> newest_ = 0;
  std::atomic<uint64_t> failures_ = 0;

  // Each belongs to one of the tasks below.
  bool newest_known_ = false;
  std::optional<int64_t> schedule_failed_ms_;
  std::optional<int64_t> versions_failed_ms_;

  std::optional<BackupLocation> location_;
  std::optional<Archiver> archiver_;
  std::optional<VersionKeeper> versions_;
  std::optional<PeriodicTask> keeping_;
  std::optional<PeriodicTask> archiving_;
  std::optional<PeriodicTask> scheduling_;
};

}  // namespace

std::unique_ptr<Backups> Backups::Start(Store& store, BackupOptions options,
                                        const Policies& policies) {
  return std::make_unique<StoreBackups>(store, std::move(options), policies);
}

}  // namespace themis
