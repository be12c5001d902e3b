#include "core/blob/io/mirrored_log.h"

#include <algorithm>
#include <chrono>

#include "core/base/log.h"
#include "core/blob/io/log_reader.h"

namespace themis {
namespace {

constexpr size_t kSendBytes = 1 << 20;
// How many steps a slow copy may fall behind before it holds the writer up.
constexpr size_t kBacklogSteps = 64;
constexpr int64_t kCatchUpMs = 900;

size_t CopiesFor(WriteConcern concern, size_t copies) {
  if (concern == WriteConcern::kOne) return 1;
  return concern == WriteConcern::kMajority ? copies / 2 + 1 : copies;
}

}  // namespace

struct MirroredLog::File {
  std::unique_ptr<TargetWriter> writer;
  std::atomic<uint64_t> syncs_posted = 0;
};

void MirroredLog::Copies::Add(Copy copy) {
  group->AddLane(copy.disk);
  list.push_back(std::move(copy));
}

void MirroredLog::Copies::Append(std::string bytes) const {
  const auto shared = std::make_shared<const std::string>(std::move(bytes));
  for (size_t lane = 0; lane < list.size(); ++lane) {
    group->Post(
        lane, [file = list[lane].file, shared](Target&) { return file->writer->Append(*shared); });
  }
}

Status MirroredLog::Copies::Wait() const {
  group->Wait();
  for (size_t lane = 0; lane < list.size(); ++lane) THEMIS_TRY(group->status(lane));
  return {};
}

MirroredLog::Copies MirroredLog::Copies::Survivors() const {
  Copies survivors;
  for (size_t lane = 0; lane < list.size(); ++lane) {
    if (group->status(lane)) survivors.Add(list[lane]);
  }
  return survivors;
}

MirroredLog::MirroredLog(BlobContext& context, BlobRecord blob)
    : context_(context), id_(blob.id), blob_(std::move(blob)) {
  seed_ = ChecksumSeed({.kind = FragmentKind::kLog, .blob = id_, .generation = blob_.generation});
}

Result<std::shared_ptr<LogWriter>> MirroredLog::Create(BlobContext& context, std::string file,
                                                       BlobType type) {
  const Survey survey = context.survey();
  const Policy policy = survey.book->Resolve({type});
  BlobRecord blob = context.NewBlob(std::move(file), {type}, policy, policy.tier);
  blob.form = BlobForm::kOpenLog;
  auto log = std::make_shared<MirroredLog>(context, blob);

  // A target that fails is no candidate the next time round.
  auto claims = std::make_unique<FragmentClaims>(context, blob.id);
  Status failure = Error(Code::kUnavailable, "no target is online");
  for (size_t tries = 0; tries < 2 && log->copies_.list.empty(); ++tries) {
    const Copies copies =
        log->Begin(blob, context.survey().PlaceNew(policy, blob.id).targets, *claims);
    log->SyncWithNames(copies);
    if (Status written = copies.Wait(); !written) failure = std::move(written);
    log->copies_ = copies.Survivors();
  }
  if (log->copies_.list.empty()) return failure.error().Within("cannot create " + blob.file);

  for (const Copy& copy : log->copies_.list) log->blob_.fragments.push_back(copy.fragment);
  log->blob_.layout = Layout::Mirror(static_cast<int>(log->copies_.list.size()));
  if (type == BlobType::kWal && !context.Keeps(Safeguard::kNameWalFirst)) {
    log->unnamed_ = std::move(claims);
    return log;
  }
  THEMIS_TRY(context.Commit([&](const CatalogState&) { return CatalogChange::Put(log->blob_); }));
  return log;
}

MirroredLog::Copies MirroredLog::Begin(const BlobRecord& blob, std::span<const MemberId> targets,
                                       FragmentClaims& claims) {
  const RosterPtr roster = context_.roster();
  Copies copies;
  for (const MemberId member : targets) {
    const DiskPtr disk = roster->DiskOf(member);
    if (!disk) continue;
    copies.Add({claims.Add(member), disk, std::make_shared<File>()});
    const Copy& copy = copies.list.back();
    const FragmentHeader header{FragmentKind::kLog, context_.store(), id_, blob.generation,
                                copy.fragment.id};
    copies.group->Post(
        copies.list.size() - 1, [file = copy.file, header](Target& target) -> Status {
          THEMIS_ASSIGN(file->writer, target.Create(FragmentFileName(header.blob, header.id)));
          return file->writer->Append(EncodeHeader(header));
        });
  }
  return copies;
}

void MirroredLog::SyncWithNames(const Copies& copies) const {
  const bool sync_name = context_.Keeps(Safeguard::kNameSync);
  for (size_t lane = 0; lane < copies.list.size(); ++lane) {
    copies.group->Post(lane, [file = copies.list[lane].file, sync_name](Target& target) -> Status {
      THEMIS_TRY(file->writer->Sync());
      return sync_name ? target.SyncNames() : Status();
    });
  }
}

int MirroredLog::copies() {
  const std::lock_guard lock(mutex_);
  return static_cast<int>(copies_.list.size());
}

Status MirroredLog::Append(std::string_view bytes) {
  const std::lock_guard lock(mutex_);
  THEMIS_TRY(failure_);
  if (blob_.form != BlobForm::kOpenLog) return Error(Code::kIoError, "{} is closed", blob_.file);
  pending_.append(bytes);
  size_bytes_ += bytes.size();
  if (pending_.size() >= kSendBytes) {
    SendPending(/*sync=*/false);
    copies_.group->Wait(IoGroup::kAll, 8);
  }
  return {};
}

void MirroredLog::SendPending(bool sync) {
  std::string frames;
  AppendFrames(seed_, end_, pending_, frames);
  pending_.clear();
  end_ += frames.size();
  if (blob_.kind.type == BlobType::kWal) context_.SetWalGrowth(end_ - blob_.stored_bytes);
  unsynced_ = unsynced_ || !frames.empty();
  if (!sync || !unsynced_) {
    if (!frames.empty()) copies_.Append(std::move(frames));
    return;
  }

  unsynced_ = false;
  AppendMark(seed_, end_, frames);
  end_ += kFrameHeaderBytes;
  const auto bytes = std::make_shared<const std::string>(std::move(frames));
  const bool really = context_.Keeps(Safeguard::kWalSync) || blob_.kind.type != BlobType::kWal;
  for (size_t lane = 0; lane < copies_.list.size(); ++lane) {
    const std::shared_ptr<File>& file = copies_.list[lane].file;
    copies_.group->Post(
        lane, [file, bytes, really, number = ++file->syncs_posted](Target&) -> Status {
          const size_t mark = bytes->size() - kFrameHeaderBytes;
          THEMIS_TRY(file->writer->Append(std::string_view(*bytes).substr(0, mark)));
          // If a later sync is waiting, other copies have done this one, and this copy catches up.
          if (really && number == file->syncs_posted) THEMIS_TRY(file->writer->Sync());
          // Or every copy of a log would take memory from files that are read.
          file->writer->DropOldFromCache();
          return file->writer->Append(std::string_view(*bytes).substr(mark));
        });
  }
}

Status MirroredLog::Sync(WriteConcern concern) {
  const auto started = std::chrono::steady_clock::now();
  const std::lock_guard lock(mutex_);
  // What a MANIFEST's sync replaces is removed at once, so its length cannot wait for CatchUp().
  const bool recorded = blob_.kind.type == BlobType::kManifest || context_.shared() != nullptr;
  THEMIS_TRY(recorded ? NoteSynced(/*end_quorum=*/true) : SyncLocked(concern));
  context_.counters().replication_latency.Observe(
      std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count());
  return {};
}

Status MirroredLog::SyncLocked(WriteConcern concern) {
  THEMIS_TRY(failure_);
  if (blob_.form != BlobForm::kOpenLog) return {};
  const size_t enough = CopiesFor(concern, copies_.list.size());
  const int quorum = static_cast<int>(enough);
  if (enough < copies_.list.size() &&
      (blob_.weakest_quorum == 0 || quorum < blob_.weakest_quorum)) {
    THEMIS_TRY(Record([&](BlobRecord& blob) { blob.weakest_quorum = quorum; }));
  }
  weak_lately_ = weak_lately_ || enough < copies_.list.size();
  SendPending(/*sync=*/concern != WriteConcern::kNone);
  copies_.group->Wait(enough);
  if (enough < copies_.list.size()) copies_.group->Wait(IoGroup::kAll, kBacklogSteps);
  for (size_t lane = 0; lane < copies_.list.size(); ++lane) {
    if (!copies_.group->status(lane)) return DropFailedCopies();
  }
  return {};
}

// The failed copy may have been the only one to have synced an acknowledged write, so the others
// catch up before it goes.
Status MirroredLog::DropFailedCopies() {
  SendPending(/*sync=*/true);
  const Status first = copies_.Wait();
  Copies survivors = copies_.Survivors();
  if (survivors.list.empty())
    return Fail(first.error().Within("every copy of " + blob_.file + " failed"));
  LogWarning("{} goes on with {} of its {} copies: {}", blob_.file, survivors.list.size(),
             copies_.list.size(), first.error().message());
  if (!context_.Keeps(Safeguard::kRecordDroppedCopy)) {
    copies_ = std::move(survivors);
    return {};
  }
  THEMIS_TRY(Adopt(std::move(survivors)));
  context_.bell()->Ring();
  return {};
}

// Every one of `copies` has synced all that was ever sent.
Status MirroredLog::Adopt(Copies copies) {
  copies_ = std::move(copies);
  return Record([&](BlobRecord& blob) {
    blob.fragments.clear();
    for (const Copy& copy : copies_.list) blob.fragments.push_back(copy.fragment);
    blob.layout = Layout::Mirror(static_cast<int>(copies_.list.size()));
    blob.weakest_quorum = 0;
  });
}

Status MirroredLog::Record(const std::function<void(BlobRecord&)>& change) {
  BlobRecord next = blob_;
  change(next);
  const Status recorded = context_.Commit([&](const CatalogState& state) -> Result<CatalogChange> {
    const BlobPtr current = state.Find(id_);
    if (!current)
      return unnamed_ ? CatalogChange::Put(next) : CatalogChange();  // or it was removed
    BlobRecord blob = *current;
    change(blob);
    return CatalogChange::Put(std::move(blob));
  });
  if (!recorded) return Fail(recorded.error());
  blob_ = std::move(next);
  if (blob_.kind.type == BlobType::kWal) context_.SetWalGrowth(end_ - blob_.stored_bytes);
  return {};
}

// Waits for the lanes, so that the files stand still for whoever recovers them.
Status MirroredLog::Fail(const Error& error) {
  Ignore(copies_.Wait());
  copies_ = {};
  open_ = false;
  if (blob_.kind.type == BlobType::kWal) context_.SetWalGrowth(0);
  failed_ = true;
  failure_ = error;
  return error;
}

Status MirroredLog::Close() {
  const std::lock_guard lock(mutex_);
  THEMIS_TRY(SyncLocked(WriteConcern::kAvailable));
  if (blob_.form != BlobForm::kOpenLog) return {};
  THEMIS_TRY(Record([&](BlobRecord& blob) {
    blob.form = BlobForm::kClosedLog;
    blob.size_bytes = size_bytes_;
    blob.stored_bytes = SyncedBytes();
    blob.weakest_quorum = 0;
  }));
  copies_ = {};
  open_ = false;
  return {};
}

Status MirroredLog::CatchUp() {
  const int64_t now_ms = context_.clock().SteadyMs();
  const std::lock_guard lock(mutex_);
  // A copy whose target has been away and is back looks sound, but would fail its next write.
  const RosterPtr roster = context_.roster();
  bool stale = false;
  for (size_t lane = 0; lane < copies_.list.size(); ++lane) {
    const Copy& copy = copies_.list[lane];
    if (copy.disk->alive() || !roster->DiskOf(copy.fragment.member)) continue;
    copies_.group->Post(lane, [](Target&) { return Status(); });
    stale = true;
  }
  if (stale) return SyncLocked(WriteConcern::kAvailable);
  if (now_ms - caught_up_ms_ < kCatchUpMs) return {};
  caught_up_ms_ = now_ms;
  return NoteSynced(/*end_quorum=*/!std::exchange(weak_lately_, false));
}

// One bad sector can take many frames and their marks with it. With the length in the catalog, that
// is not mistaken for a torn tail.
Status MirroredLog::NoteSynced(bool end_quorum) {
  THEMIS_TRY(SyncLocked(WriteConcern::kAvailable));
  const uint64_t synced_bytes = SyncedBytes();
  const int quorum = end_quorum ? 0 : blob_.weakest_quorum;
  const bool known =
      (size_bytes_ == 0 || synced_bytes == blob_.stored_bytes) && quorum == blob_.weakest_quorum;
  if (known || blob_.form != BlobForm::kOpenLog || unnamed_) return {};
  return Record([&](BlobRecord& blob) {
    blob.stored_bytes = synced_bytes;
    blob.weakest_quorum = quorum;
  });
}

// The last mark is not synced, so it does not count.
uint64_t MirroredLog::SyncedBytes() const {
  return size_bytes_ == 0 ? end_.load() : end_ - kFrameHeaderBytes;
}

Result<uint64_t> MirroredLog::Level() {
  const std::lock_guard lock(mutex_);
  THEMIS_TRY(context_.shared() != nullptr ? NoteSynced(/*end_quorum=*/true)
                                          : SyncLocked(WriteConcern::kAvailable));
  return blob_.form == BlobForm::kOpenLog ? end_.load() : blob_.stored_bytes;
}

Status MirroredLog::CopyFrames(const Copies& to, uint64_t from, uint64_t until) {
  const BlobPtr blob = context_.catalog().state()->Find(id_);
  if (!blob || blob->form != BlobForm::kOpenLog || to.list.empty()) return {};
  LogReader reader(context_, blob, from);
  std::string frames;
  while (reader.offset() < until) {
    const std::optional<std::string_view> frame = reader.Next();
    if (!frame) {
      return Error(Code::kDataLost, "no copy of {} has byte {}", blob->file, reader.offset());
    }
    frames += *frame;
    if (frames.size() < kSendBytes && reader.offset() < until) continue;
    context_.counters().repair_bytes += frames.size() * to.list.size();
    to.Append(std::exchange(frames, {}));
    to.group->Wait(IoGroup::kAll, 4);
  }
  SyncWithNames(to);
  return to.Wait();
}

Status MirroredLog::Mend(std::span<const MemberId> targets) {
  const auto damage = context_.findings().damage();
  const auto stays = [&](const Copy& copy) {
    return std::count(targets.begin(), targets.end(), copy.fragment.member) > 0 &&
           copy.disk->alive() && !damage->fragments.contains(copy.fragment.id);
  };

  std::unique_lock lock(mutex_);
  THEMIS_TRY(SyncLocked(WriteConcern::kAvailable));
  if (blob_.form != BlobForm::kOpenLog) return {};
  std::vector<MemberId> lacking(targets.begin(), targets.end());
  for (const Copy& copy : copies_.list) {
    if (stays(copy)) std::erase(lacking, copy.fragment.member);
  }
  FragmentClaims claims(context_, id_);
  const Copies fresh = Begin(blob_, lacking, claims);
  if (fresh.list.size() < lacking.size()) return Error(Code::kUnavailable, "a target went offline");
  const uint64_t bulk_end = end_;
  lock.unlock();
  THEMIS_TRY(CopyFrames(fresh, kHeaderBytes, bulk_end));

  lock.lock();
  THEMIS_TRY(SyncLocked(WriteConcern::kAvailable));
  if (blob_.form != BlobForm::kOpenLog || !context_.catalog().state()->Find(id_)) return {};
  THEMIS_TRY(CopyFrames(fresh, bulk_end, end_));
  Copies next = fresh.Survivors();
  for (const Copy& copy : copies_.list) {
    if (stays(copy)) next.Add(copy);
  }
  if (next.list.size() < targets.size()) return Error(Code::kUnavailable, "a target went offline");
  return Adopt(std::move(next));
}

}  // namespace themis
