#include "core/database/collection_keeper.h"

#include <chrono>
#include <optional>
#include <utility>
#include <vector>

#include "core/base/log.h"
#include "core/database/attachment/attachments.h"
#include "core/database/collection_writer.h"
#include "core/database/history/copy_upkeep.h"
#include "core/database/loss.h"
#include "core/index/collection_state.h"
#include "core/query/key_walk.h"
#include "core/record/deleted_documents.h"

namespace themis {
namespace {

constexpr std::chrono::seconds kCatchUpWait{30};
constexpr int64_t kPauseAfterFailureMs = 60'000;
constexpr size_t kIdsPerVisit = 500;

bool IsDue(const Collection& collection) { return collection.mending || collection.migration != 0; }

}  // namespace

Status CollectionKeeper::CatchUp(const std::string& name) {
  const auto deadline = std::chrono::steady_clock::now() + kCatchUpWait;
  // A job that was already ending may have missed the latest change.
  while (true) {
    const CollectionPtr collection = context_.catalog.Newest(name);
    if (!collection || !IsDue(*collection)) return {};
    THEMIS_ASSIGN(const std::shared_ptr<Job> job, JobFor(*collection));
    const auto left = deadline - std::chrono::steady_clock::now();
    if (!job->WaitFor(std::chrono::duration_cast<std::chrono::milliseconds>(left))) return {};
    if (std::optional<Error> error = job->info().error) return std::move(*error);
  }
}

void CollectionKeeper::Resume() {
  if (!context_.store.Writable()) return;
  {
    const std::lock_guard lock(mutex_);
    std::erase_if(latest_, [&](const auto& entry) {
      const JobInfo job = entry.second->info();
      return job.finished_ms &&
             (!job.error || context_.clock.UnixMs() - *job.finished_ms > kPauseAfterFailureMs);
    });
  }
  const std::shared_ptr<const Collections> collections = context_.catalog.AllNewest();
  for (const auto& [name, collection] : *collections) {
    std::unique_lock lock(mutex_);
    if (!IsDue(*collection) || latest_.contains(collection->family)) continue;
    lock.unlock();
    Ignore(JobFor(*collection));  // if no job can start now, the next call tries again
  }
}

Result<std::shared_ptr<Job>> CollectionKeeper::JobFor(const Collection& collection) {
  const std::lock_guard lock(mutex_);
  const auto known = latest_.find(collection.family);
  if (known != latest_.end() && known->second->info().state == JobState::kRunning) {
    return known->second;
  }
  const auto work = [this, name = collection.name,
                     family = collection.family](const Progress& progress) -> Result<std::string> {
    const Status status = Keep(name, family, progress);
    if (status) return "{}";
    if (status.error().code() != Code::kCancelled) {
      LogWarning("work on the collection '{}' has paused: {}", name, status.error().message());
    }
    return status.error();
  };
  THEMIS_ASSIGN(std::shared_ptr<Job> job,
                jobs_.Start(collection.mending ? "mend" : "migration", collection.name, work));
  return latest_[collection.family] = std::move(job);
}

Status CollectionKeeper::Keep(const std::string& name, FamilyId family, const Progress& progress) {
  while (true) {
    // An empty commit waits until the definition that made this due is visible.
    THEMIS_TRY(context_.store.Commit({}, [](Transaction&) { return Status(); }));
    Moment moment = context_.catalog.Now();
    THEMIS_ASSIGN(const Collection* collection, moment.Find(name));
    moment.snapshot.reset();  // or compaction would keep what the migration replaces
    if (collection->family != family || !IsDue(*collection)) return {};
    THEMIS_TRY(collection->mending ? Mend(context_, *collection, progress)
                                   : Migrate(*collection, progress));
  }
}

Status CollectionKeeper::Migrate(const Collection& collection, const Progress& progress) {
  THEMIS_TRY(Conform(collection, progress));
  if (collection.settings.policy.SealsAny()) {
    // What was written in clear stays in the log and in older tables until they are replaced.
    THEMIS_TRY(context_.store.Flush(""));
    THEMIS_TRY(context_.store.Compact(collection.name, progress));
  }
  THEMIS_TRY(context_.Redefine(collection, [&](Collection& changed) {
    if (changed.migration == collection.migration) changed.migration = 0;
  }));
  return provisioner_.DropUnusedHomes(collection.name);
}

Result<uint64_t> CollectionKeeper::Conform(const Collection& collection, const Progress& progress) {
  THEMIS_ASSIGN(CollectionReader reader, context_.catalog.Now().Read(collection.name));
  reader.snapshot = WithDeleted(reader.snapshot, reader.family);
  THEMIS_ASSIGN(const CollectionState state,
                CollectionState::Load(*reader.snapshot, reader.family));
  RangeWalk walk(reader, {AllDocuments()});
  std::vector<std::string> ids;
  uint64_t rewritten = 0;
  for (uint64_t seen = 0; !progress.stop.stop_requested(); ++seen) {
    THEMIS_ASSIGN(const bool found, walk.Next());
    if (found) {
      THEMIS_ASSIGN(const StoredDocument stored,
                    DecodeRecord(KeySchema::IdOfEntityKey(walk.key()), walk.value()));
      THEMIS_ASSIGN(const bool conforms,
                    Conforms(stored, collection, context_.keyring, reader.now_ms));
      if (!conforms) ids.emplace_back(stored.id);
    }
    if (found && ids.size() < kIdsPerVisit) continue;
    Tidying done;
    THEMIS_TRY(TidyDocuments(context_, collection, ids, done));
    rewritten += done.rewritten;
    if (!found) {
      THEMIS_ASSIGN(const uint64_t files, attachments_.Conform(collection, progress));
      THEMIS_ASSIGN(const uint64_t copies, ConformCopies(context_, collection, progress.stop));
      return rewritten + files + copies;
    }
    ids.clear();
    progress.report(static_cast<double>(seen) / static_cast<double>(state.documents + 1));
  }
  return Error(Code::kCancelled, "it was stopped");
}

Result<std::shared_ptr<Job>> CollectionKeeper::RotateKeys() {
  THEMIS_ASSIGN(std::vector<Key> keys, ReadKeyFile(context_.files()->key_file));
  if (keys.empty()) {
    return Error(Code::kUnsatisfiablePolicy,
                 "there is no key to rotate to; add one as the last line of encryption.key_file");
  }
  const std::string id = keys.back().name.substr(0, keys.back().name.find(':'));
  context_.keyring.SetKeys(std::move(keys));
  const auto rotate = [this, id](const Progress& progress) -> Result<std::string> {
    // A commit under way may still have used the former key, and must be visible to be found.
    THEMIS_TRY(context_.store.Commit({}, [](Transaction&) { return Status(); }));
    uint64_t rotated = 0;
    const Moment moment = context_.catalog.Now();
    for (const auto& [name, collection] : *moment.collections) {
      if (!collection->settings.policy.EncryptsAny() && collection->migration == 0) continue;
      const Result<uint64_t> count = Conform(*collection, progress);
      if (!count) return count.error().Within(fmt::format("the collection '{}'", name));
      rotated += *count;
    }
    return fmt::format(R"({{"key":"{}","rotated":{}}})", id, rotated);
  };
  return jobs_.Start("key_rotation", "", rotate);
}

}  // namespace themis
