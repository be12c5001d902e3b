#include "core/store/backup/archiver.h"

#include <algorithm>

#include "core/base/log.h"
#include "core/store/backup/store_cut.h"
#include "core/store/file_names.h"

namespace themis {
namespace {

constexpr int64_t kRetryPauseMs = 1000;
// A read also fails when the WAL is moved to other targets under it.
constexpr int kReadAttempts = 3;
// Closing a WAL early does not make it obsolete, and every start goes through those that are left.
constexpr size_t kMaxLiveWals = 16;
constexpr int64_t kLongestExpiryPauseMs = 600'000;

}  // namespace

Archiver::Archiver(StoreParts& store, WalArchive archive, std::function<Status()> claim,
                   const Clock& clock, const ArchiverOptions& options)
    : store_(store),
      archive_(std::move(archive)),
      claim_(std::move(claim)),
      clock_(clock),
      options_(options),

      closed_ms_(clock.SteadyMs()),
      retry_ms_(closed_ms_) {}

void Archiver::Tick(std::optional<int64_t> retention_ms, const std::stop_token& stop) {
  const std::lock_guard lock(work_mutex_);
  const std::unique_ptr<Mount> mount = store_.medium.MountForCopying();
  const Folder files(*mount);
  const Result<std::vector<std::string>> wals = ClosedWals(files);
  if (!wals) return NoteOutcome(wals.error());
  if (!retention_ms) {
    if (!wals->empty()) Release(wals->back());
    backlog_bytes_ = 0;
    return NoteOutcome({});
  }
  if (clock_.SteadyMs() < retry_ms_) return;
  Status outcome = CopyWals(files, *wals, stop);
  LimitBacklog(files, *wals, !outcome);
  if (outcome) {
    CloseWalIfDue(wals->size());
    outcome = ExpireIfDue(*retention_ms);
  }
  if (!outcome) retry_ms_ = clock_.SteadyMs() + kRetryPauseMs;
  NoteOutcome(outcome);
}

Status Archiver::CatchUp() {
  const std::lock_guard lock(work_mutex_);
  // A store that cannot write still has closed WALs to copy.
  Status closed = store_.committer.Change(&Engine::MarkTime);
  if (closed) closed = store_.committer.Change(&Engine::CloseWal);
  const std::unique_ptr<Mount> mount = store_.medium.MountForCopying();
  const Folder files(*mount);
  THEMIS_ASSIGN(const std::vector<std::string> wals, ClosedWals(files));
  const Status copied = CopyWals(files, wals, {});
  LimitBacklog(files, wals, /*failing=*/false);
  NoteOutcome(copied);
  return copied ? closed : copied;
}

// A drop is the likeliest reason for a restore, so the commits before it do not wait.
void Archiver::CloseWalIfDue(size_t closed_wals) {
  const Engine& engine = store_.committer.engine();
  const uint64_t drops = engine.drops();
  const Version version = engine.Latest()->version();
  const bool overdue = clock_.SteadyMs() - closed_ms_ >= options_.interval_ms;
  if (drops == closed_drops_ && (version == closed_version_ || !overdue)) return;
  if (!store_.committer.Change(&Engine::CloseWal)) return;
  closed_drops_ = drops;
  closed_version_ = version;
  closed_ms_ = clock_.SteadyMs();
  if (closed_wals >= kMaxLiveWals) Ignore(FlushAll(*engine.view(), /*wait=*/false));
}

Status Archiver::CopyWals(const Folder& files, const std::vector<std::string>& wals,
                          const std::stop_token& stop) {
  if (wals.empty() || FileNumberOf(wals.back()) <= released_) return {};
  THEMIS_TRY(claim_());
  for (const std::string& wal : wals) {
    if (FileNumberOf(wal) <= released_ || stop.stop_requested()) continue;
    THEMIS_TRY(CopyWal(files, wal));
    Release(wal);
  }
  THEMIS_ASSIGN(archived_version_, archive_.Newest());
  return {};
}

Status Archiver::CopyWal(const Folder& files, const std::string& wal) {
  THEMIS_ASSIGN(const Status read, archive_.Add(files, wal));
  if (read) return {};
  const Code code = read.error().code();
  const bool is_damage = code == Code::kDataLost || code == Code::kCorruption;
  // While the store cannot write, its targets may only be away.
  if (!is_damage || !store_.committer.Availability() || ++failed_reads_ < kReadAttempts) {
    return read.error().Within(wal);
  }
  ++gaps_;
  LogError("the end of {} is not archived, so take a backup now: {}", wal, read.error().message());
  return {};
}

// The live data comes first: WALs must not fill its disks because the archive is out of reach.
void Archiver::LimitBacklog(const Folder& files, const std::vector<std::string>& wals,
                            bool failing) {
  const Status room = store_.medium.Admit({});
  const bool is_full = !room && room.error().code() == Code::kDiskFull;
  uint64_t bytes = 0;
  for (auto wal = wals.rbegin(); wal != wals.rend() && FileNumberOf(*wal) > released_; ++wal) {
    const uint64_t size = files.SizeOf(*wal).value_or(0);
    const uint64_t limit = options_.max_backlog_bytes;
    if (failing && size > 0 && (is_full || (limit != 0 && bytes + size > limit))) {
      ++gaps_;
      LogError(
          "the WALs up to {} are given up unarchived, because {}; take a backup as soon as the "
          "location works again",
          *wal, is_full ? "the disk is full" : "they pass backup.archive_backlog_mb");
      Release(*wal);
      break;
    }
    bytes += size;
  }
  backlog_bytes_ = bytes;
}

// One that cannot be removed now is obsolete still, and RocksDB's next sweep takes it.
void Archiver::Release(const std::string& wal) {
  if (FileNumberOf(wal) <= released_) return;
  released_ = FileNumberOf(wal);
  failed_reads_ = 0;
  const std::unique_ptr<Mount> mount = store_.medium.MountForCopying();
  for (const std::string& name : store_.wal_hold->Release(released_)) {
    Ignore(Folder(*mount).Remove(name));
  }
}

Status Archiver::ExpireIfDue(int64_t retention_ms) {
  const int64_t now_ms = clock_.SteadyMs();
  const int64_t pause_ms = std::clamp(retention_ms / 4, kRetryPauseMs, kLongestExpiryPauseMs);
  if (retention_ms == 0 || (expired_ms_ && now_ms - *expired_ms_ < pause_ms)) return {};
  THEMIS_TRY(claim_());
  THEMIS_TRY(archive_.RemoveBefore(FirstVersionAt(clock_.UnixMs() - retention_ms)));
  expired_ms_ = now_ms;
  return {};
}

void Archiver::NoteOutcome(const Status& outcome) {
  const std::lock_guard lock(problem_mutex_);
  if (!outcome && problem_.empty()) {
    LogError("the WAL cannot be archived, and is held until it can: {}", outcome.error().message());
  }
  if (outcome && !problem_.empty()) LogInfo("the WAL archive has caught up");
  problem_ = outcome ? "" : outcome.error().message();
}

std::string Archiver::problem() const {
  const std::lock_guard lock(problem_mutex_);
  return problem_;
}

}  // namespace themis
