#include "core/store/backup/restore.h"

#include "core/store/abandoned_versions.h"
#include "core/store/backup/backup_set.h"
#include "core/store/backup/wal_archive.h"
#include "core/store/file_names.h"

namespace themis {
namespace {

// A plan rests on names. This checks each commit against the one before it.
Status ReplayStep(Engine& engine, const WalArchive& archive, const RestorePlan::Step& step,
                  RestoreOutcome& outcome) {
  const auto replay = [&](const LoggedCommit& commit) -> Status {
    if (commit.mark.version <= outcome.version || commit.mark.version > step.until) return {};
    if (commit.mark.previous != outcome.version) {
      return Error(Code::kDataLost,
                   "the WAL archive has a gap: the commit after {} is missing; did two servers "
                   "write to one location?",
                   DescribeVersion(outcome.version));
    }
    THEMIS_TRY(engine.Replay(commit));
    outcome.version = commit.mark.version;
    ++outcome.replayed_commits;
    return {};
  };
  const Status replayed = archive.Read(step.segment, replay);
  if (replayed) return engine.Publish();
  if (replayed.error().code() != Code::kDataLost || outcome.version == 0) return replayed;
  return Error(Code::kDataLost, "{}; --until {} restores what came before",
               replayed.error().message(), outcome.version);
}

Result<RestoreOutcome> OpenAndReplay(Medium& medium, const WalArchive& archive,
                                     const RestorePlan& plan, const StoreOptions& options,
                                     const std::function<Status(const Snapshot&)>& adopt_rules) {
  const Tuning tuning(options);
  Committer committer(medium, tuning, options);
  THEMIS_TRY(committer.Start());
  RestoreOutcome outcome;
  if (plan.backup) {
    outcome.version = committer.engine().Latest()->version();
    if (outcome.version != plan.backup->version) {
      return Error(Code::kDataLost, "backup {} is damaged: it opens at version {} and not at {}",
                   plan.backup->id, outcome.version, plan.backup->version);
    }
  }
  for (const RestorePlan::Step& step : plan.steps) {
    THEMIS_TRY(committer.Change(
        [&](Engine& engine) { return ReplayStep(engine, archive, step, outcome); }));
  }
  THEMIS_TRY(adopt_rules(*committer.engine().Latest()));
  const ViewPtr view = committer.engine().view();
  // This is no commit, so the next one follows the restored version in the archive.
  THEMIS_ASSIGN(const std::string abandoned, AbandonUntil(*committer.engine().Latest(),
                                                          FirstVersionAt(options.clock->UnixMs())));
  THEMIS_TRY(FromRocks(view->instance->db().Put({}, kAbandonedKey, abandoned)));
  THEMIS_TRY(FlushAll(*view, /*wait=*/true));
  THEMIS_TRY(view->instance->mount().NoteLevels(view->instance->db()));
  return outcome;
}

}  // namespace

Result<RestorePlan> PlanRestoreFrom(const BackupPlace& place, const RestoreGoal& goal) {
  const BackupLocation location(place);
  if (const Result<Version> owner = location.ReadOwner(); !owner) {
    if (owner.error().code() != Code::kNotFound) return owner.error();
    return Error(Code::kNotFound,
                 "there are no backups there; name the place that the server's --backup-dir named");
  }
  const WalArchive archive(location.archive());
  // A server may be adding to it, and writes a segment before it notes that as the newest.
  THEMIS_ASSIGN(const Version newest, archive.Newest());
  THEMIS_ASSIGN(const std::vector<BackupSummary> backups, BackupSet(location).List());
  THEMIS_ASSIGN(const std::vector<ArchiveSegment> segments, archive.Segments());
  return PlanRestore(backups, segments, newest, goal);
}

Result<RestoreOutcome> Restore(const BackupPlace& place, const RestorePlan& plan,
                               const StoreOptions& into,
                               const std::function<Status(const Snapshot&)>& adopt_rules) {
  const BackupLocation location(place);
  THEMIS_ASSIGN(const std::unique_ptr<Medium> medium, OpenMedium(into));
  const std::unique_ptr<Mount> mount = medium->MountForCopying();
  const Folder files(*mount);
  THEMIS_TRY(files.Write(kRestoreMarker, location.name()));
  if (plan.backup) THEMIS_TRY(BackupSet(location).CopyInto(*mount, plan.backup->id));
  THEMIS_ASSIGN(const RestoreOutcome outcome,
                OpenAndReplay(*medium, WalArchive(location.archive()), plan, into, adopt_rules));
  Ignore(medium->Settle("", {}));  // or the blobs count as degraded, and the server goes on with it
  THEMIS_TRY(files.Remove(kRestoreMarker));
  return outcome;
}

}  // namespace themis
