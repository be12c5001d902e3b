#include "core/blob/io/blob_files.h"

#include "core/blob/io/log_recovery.h"
#include "core/blob/io/mirrored_log.h"
#include "core/blob/io/segmented_log.h"

namespace themis {

Status NewFile::Append(std::string_view bytes) {
  while (!bytes.empty()) {
    if (yields_space_) THEMIS_TRY(context_.survey().CheckSpaceForUpkeep(targets_));
    const std::string_view part = bytes.substr(0, kDefaultStripeBytes);
    THEMIS_TRY(writer_.Append(part));
    bytes.remove_prefix(part.size());
  }
  return {};
}

Status NewFile::Commit() {
  if (committed_) return *committed_;
  const Result<BlobRecord> blob = writer_.Finish(/*need_all=*/false);
  if (!blob) return *(committed_ = blob.error());
  committed_ = context_.Commit([&](const CatalogState&) { return CatalogChange::Put(*blob); });
  if (context_.survey().Assess(*blob).good_fragments < blob->layout.fragments)
    context_.bell()->Ring();
  return *committed_;
}

Result<std::unique_ptr<NewFile>> BlobFiles::Create(std::string name, BlobClass kind) {
  const Survey survey = context_.survey();
  const Policy policy = survey.book->Resolve(kind);
  BlobRecord blob = context_.NewBlob(std::move(name), std::move(kind), policy, policy.tier);
  const Placement placement = survey.PlaceNew(policy, blob.id);
  if (placement.targets.empty()) return Error(Code::kUnavailable, "no target is online");
  blob.layout = placement.layout;
  blob.compressed = policy.compress;
  blob.tiers.back().tier = survey.TierOf(policy, placement);
  const bool sync_write = policy.sync_write || IsShared(blob.kind.type);
  return std::make_unique<NewFile>(context_, std::move(blob), placement, sync_write);
}

Result<std::shared_ptr<LogWriter>> BlobFiles::CreateLog(std::string name, BlobType type) {
  const auto create =
      context_.survey().book->resources().buckets_only ? CreateSegmentedLog : MirroredLog::Create;
  THEMIS_ASSIGN(std::shared_ptr<LogWriter> log, create(context_, std::move(name), type));
  {
    const std::lock_guard lock(mutex_);
    std::erase_if(logs_, [](const auto& entry) { return entry.second.expired(); });
    logs_[log->id()] = log;
  }
  context_.bell()->Ring();  // in case it lacks a copy
  return log;
}

Status BlobFiles::TakePlain(std::string name, BlobClass kind, MemberId member, uint64_t size_bytes,
                            const std::function<Status(const std::string& fragment)>& link) {
  const Survey survey = context_.survey();
  const Policy policy = survey.book->Resolve(kind);
  BlobRecord blob =
      context_.NewBlob(std::move(name), std::move(kind), policy, survey.roster->Find(member)->tier);
  FragmentClaims claims(context_, blob.id);
  blob.form = BlobForm::kSealed;
  blob.layout = Layout::Mirror(1);
  blob.size_bytes = blob.stored_bytes = size_bytes;
  blob.fragments = {claims.Add(member)};
  THEMIS_TRY(link(FragmentFileName(blob.id, blob.fragments.front().id)));
  THEMIS_TRY(context_.Commit([&](const CatalogState&) { return CatalogChange::Put(blob); }));
  context_.bell()->Ring();
  return {};
}

std::shared_ptr<LogWriter> BlobFiles::FindLog(BlobId id) const {
  std::unique_lock lock(mutex_);
  const auto found = logs_.find(id);
  const std::shared_ptr<LogWriter> log = found == logs_.end() ? nullptr : found->second.lock();
  lock.unlock();
  return log && log->is_open() ? log : nullptr;
}

Result<BlobPtr> BlobFiles::SyncedSoFar(const BlobPtr& log) const {
  if (log->form != BlobForm::kOpenLog) return log;
  uint64_t synced_bytes = 0;
  if (const std::shared_ptr<LogWriter> writer = FindLog(log->id)) {
    THEMIS_ASSIGN(synced_bytes, writer->Level());
  }
  const BlobPtr latest = context_.catalog().state()->Find(log->id);
  if (latest && latest->form != BlobForm::kOpenLog) return latest;
  auto record = std::make_shared<BlobRecord>(latest ? *latest : *log);
  record->stored_bytes = std::max(record->stored_bytes, synced_bytes);
  return BlobPtr(std::move(record));
}

Result<BlobPtr> BlobFiles::Find(std::string_view name) const {
  BlobPtr blob = context_.catalog().state()->FindFile(name);
  if (!blob) return Error(Code::kNotFound, "there is no file {}", name);
  return blob;
}

Result<std::unique_ptr<BlobReader>> BlobFiles::Open(std::string_view name,
                                                    BlobReader::Purpose purpose) const {
  THEMIS_ASSIGN(const BlobPtr blob, Find(name));
  if (blob->form != BlobForm::kSealed) {
    return Error(Code::kIoError, "{} is a log, which is read only from its start", name);
  }
  return std::make_unique<BlobReader>(context_, blob, purpose);
}

Result<std::unique_ptr<BlobStream>> BlobFiles::OpenStream(std::string_view name) const {
  Retirement::Hold hold = context_.retired().TakeHold();
  THEMIS_ASSIGN(BlobPtr blob, Find(name));
  // A log that is being written is read as if it ended here. What is appended while its end is
  // examined would otherwise look like data beyond a gap.
  if (const auto writer = blob->form == BlobForm::kOpenLog ? FindLog(blob->id) : nullptr) {
    const uint64_t size_bytes = writer->size();
    THEMIS_ASSIGN(blob, SyncedSoFar(blob));
    if (blob->form == BlobForm::kOpenLog) {
      auto ended = std::make_shared<BlobRecord>(*blob);
      ended->form = BlobForm::kClosedLog;
      ended->size_bytes = size_bytes;
      blob = std::move(ended);
    }
  }
  // The last segments of an open log are rewritten as it grows.
  if (blob->form != BlobForm::kSegmented) hold.reset();
  return std::make_unique<BlobStream>(context_, blob, std::move(hold));
}

Result<uint64_t> BlobFiles::SizeOf(std::string_view name) const {
  THEMIS_ASSIGN(const BlobPtr blob, Find(name));
  const std::shared_ptr<LogWriter> log =
      blob->form != BlobForm::kSealed ? FindLog(blob->id) : nullptr;
  return log ? log->size() : blob->size_bytes;
}

Status BlobFiles::Rename(std::string_view from, std::string to) {
  THEMIS_ASSIGN(const BlobPtr blob, Find(from));
  return context_.Amend(blob->id, [&](BlobRecord& record) {
    record.file = std::move(to);
    return Status();
  });
}

Status BlobFiles::Remove(std::string_view name) {
  THEMIS_ASSIGN(const BlobPtr blob, Find(name));
  const bool was_lost = context_.survey().IsLost(*blob);
  THEMIS_TRY(
      context_.Commit([&](const CatalogState&) { return CatalogChange{.removed = {blob->id}}; }));
  if (was_lost) context_.bell()->Ring();
  return {};
}

std::vector<std::string> BlobFiles::Names() const {
  const CatalogStatePtr state = context_.catalog().state();
  std::vector<std::string> names;
  names.reserve(state->files.size());
  for (const auto& [name, id] : state->files) names.emplace_back(name);
  return names;
}

Status BlobFiles::Reclassify(const std::map<std::string, BlobClass>& kinds) {
  const Survey survey = context_.survey();
  const auto edit = [&](const CatalogState& state) -> Result<CatalogChange> {
    CatalogChange change;
    for (const auto& [name, kind] : kinds) {
      const BlobPtr current = state.FindFile(name);
      if (!current || current->kind == kind) continue;
      auto blob = std::make_shared<BlobRecord>(*current);
      blob->kind = kind;
      survey.ResetIntent(*blob);
      change.put.push_back(std::move(blob));
    }
    return change;
  };
  if (edit(*survey.catalog)->empty()) return {};
  THEMIS_TRY(context_.Commit(edit));
  context_.bell()->Ring();
  return {};
}

Status BlobFiles::RecoverLogs() {
  // The operator's consent covers the start, not whatever happens later.
  const BlobOptions& options = context_.options();
  const bool first = !opened_;
  return RecoverAllLogs(context_,
                        {first && options.force_degraded, first && options.accept_log_loss});
}

void BlobFiles::NoteOpened() {
  opened_ = true;
  NoteBarrier();
  context_.TrustCatalog();
}

}  // namespace themis
