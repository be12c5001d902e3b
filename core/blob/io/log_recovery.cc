#include "core/blob/io/log_recovery.h"

#include <algorithm>

#include "core/base/log.h"
#include "core/blob/io/blob_reader.h"
#include "core/blob/io/log_cursor.h"
#include "core/blob/io/sealed_writer.h"

namespace themis {
namespace {

enum class Keep : uint8_t { kAll, kWhatIsReadable, kNothing };

// Reads to the end or the first error, and hands the bytes to `writer` if there is one. The outer
// error is the writer's, and the inner one the log's.
Result<Status> ReadThrough(BlobContext& context, const BlobPtr& log, SealedWriter* writer) {
  BlobStream stream(context, log);
  // A read of a sealed blob fails as a whole, and should take few good bytes with it.
  std::string buffer(log->form == BlobForm::kSealed ? kBlockPayloadBytes : 256 << 10, '\0');
  for (;;) {
    const Result<size_t> read = stream.Read(buffer.size(), buffer.data());
    if (!read || *read == 0) return Result<Status>(tl::in_place, read ? Status() : read.error());
    if (writer != nullptr) THEMIS_TRY(writer->Append({buffer.data(), *read}));
  }
}

Status CheckReadable(BlobContext& context, const BlobPtr& log) {
  return *ReadThrough(context, log, nullptr);
}

// Passes over what the operator has agreed to, and otherwise says how to agree.
Status Judge(const BlobRecord& log, const Status& read, Keep keep, RecoveryConsent consent) {
  if (read) return {};
  const Error& error = read.error();
  const bool doubtful = error.code() == Code::kOutcomeUnknown;
  const bool lost_wal = error.code() == Code::kDataLost && log.kind.type == BlobType::kWal;
  if (doubtful ? consent.absent_copies : lost_wal && keep != Keep::kAll) {
    LogError("going on as told, though {}", error.message());
    return {};
  }
  if (doubtful) {
    return Error(Code::kUnavailable,
                 "{}. If they are gone for good, --force-degraded starts without them",
                 error.message());
  }
  if (!lost_wal) return error;
  return Error(Code::kDataLost, "{}. --accept-log-loss starts without the writes from there on",
               error.message());
}

Status Seal(BlobContext& context, const BlobPtr& log, Keep keep, RecoveryConsent consent) {
  if (log->form == BlobForm::kSealed && keep == Keep::kAll) {
    return Judge(*log, CheckReadable(context, log), keep, consent);
  }
  // A shared catalog has settled its length already, and a takeover has no time to copy it.
  if (log->form == BlobForm::kSegmented && keep == Keep::kAll && context.shared() != nullptr) {
    return log->kind.type == BlobType::kWal && !consent.lost_wal
               ? Judge(*log, CheckReadable(context, log), keep, consent)
               : Status();
  }
  const Survey survey = context.survey();
  const Placement placement = survey.PlaceNew(survey.PolicyOf(*log), log->id);
  if (placement.targets.empty()) return Error(Code::kUnavailable, "no target is online");
  BlobRecord encoding = *log;
  ++encoding.generation;
  encoding.layout = placement.layout;
  SealedWriter writer(context, std::move(encoding), placement.targets);
  if (keep != Keep::kNothing) {
    THEMIS_ASSIGN(const Status read, ReadThrough(context, log, &writer));
    THEMIS_TRY(Judge(*log, read, keep, consent));
  }
  THEMIS_ASSIGN(const BlobRecord sealed, writer.Finish(/*need_all=*/false));
  THEMIS_TRY(context.Commit([&](const CatalogState&) { return CatalogChange::Put(sealed); }));
  context.findings().NoteReadable(log->id, true);
  return {};
}

// While the store runs, the reconciler may move a closed log from under its reader.
Status SealWhereverItIs(BlobContext& context, BlobPtr log, Keep keep, RecoveryConsent consent) {
  for (;;) {
    Status sealed = Seal(context, log, keep, consent);
    const BlobPtr current = context.catalog().state()->Find(log->id);
    if (sealed || !current || current->fragments == log->fragments) return sealed;
    log = current;
  }
}

}  // namespace

Status RecoverAllLogs(BlobContext& context, RecoveryConsent consent) {
  THEMIS_TRY(context.catalog().Settle());
  const CatalogStatePtr state = context.catalog().state();
  std::vector<BlobPtr> wals;
  for (const auto& [id, blob] : state->blobs) {
    if (blob->kind.type == BlobType::kWal) {
      wals.push_back(blob);
    } else if (blob->form != BlobForm::kSealed) {
      THEMIS_TRY(SealWhereverItIs(context, blob, Keep::kAll, consent));
    }
  }
  std::sort(wals.begin(), wals.end(),
            [](const BlobPtr& a, const BlobPtr& b) { return IsEarlierLog(*a, *b); });
  const auto has_hole = [&](const BlobPtr& wal) {
    const Status read = CheckReadable(context, wal);
    return !read && read.error().code() == Code::kDataLost;
  };
  const auto hole =
      consent.lost_wal ? std::find_if(wals.begin(), wals.end(), has_hole) : wals.end();

  // What follows a hole was not written for the state before it. It goes first, so that a crash
  // cannot leave it behind a hole that no longer shows.
  for (auto wal = wals.end(); wal != wals.begin();) {
    --wal;
    Keep keep = Keep::kAll;
    if (wal >= hole) keep = wal == hole ? Keep::kWhatIsReadable : Keep::kNothing;
    THEMIS_TRY(SealWhereverItIs(context, *wal, keep, consent));
  }
  return {};
}

}  // namespace themis
