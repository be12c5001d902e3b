#include "core/blob/repair/verifier.h"

#include <algorithm>
#include <numeric>

#include "core/blob/catalog/plain_file.h"
#include "core/blob/io/log_cursor.h"

namespace themis {
namespace {

constexpr size_t kBlocksAtOnce = 64;

// Opens each file afresh, since a descriptor outlives a removal, and checks its header and length.
// Gives each fragment's damage so far.
std::vector<std::optional<Damage>> CheckOutlines(BlobContext& context, const Roster& roster,
                                                 const BlobRecord& blob,
                                                 std::span<const int> indexes, bool drop_cache) {
  IoGroup group(IoKind::kRead);
  std::vector<int> lanes;
  for (const int index : indexes) {
    const DiskPtr disk = roster.DiskOf(blob.fragments[index].member);
    if (!disk) continue;
    lanes.push_back(index);
    const uint64_t size = blob.form == BlobForm::kSealed ? blob.FragmentBytes() : 0;
    group.Post(group.AddLane(disk),
               [disk, header = blob.HeaderOf(context.store(), index), size,
                plain = IsPlainFile(blob), drop_cache](Target&) -> Status {
                 const std::string name = FragmentFileName(header.blob, header.id);
                 disk->Close(name);
                 THEMIS_ASSIGN(const auto file, disk->OpenShared(name));
                 if (drop_cache) file->DropCache();
                 std::string bytes(kHeaderBytes, '\0');
                 THEMIS_TRY(file->Read(0, bytes.size(), bytes.data()));
                 if (!plain && bytes != EncodeHeader(header))
                   return Error(Code::kCorruption, "its header is damaged");
                 if (size == 0) return {};
                 THEMIS_ASSIGN(const size_t last, file->Read(size - 1, 2, bytes.data()));
                 return last == 1 ? Status() : Error(Code::kCorruption, "it has the wrong length");
               });
  }
  group.Wait();
  std::vector<std::optional<Damage>> damage(blob.fragments.size());
  for (size_t lane = 0; lane < lanes.size(); ++lane) {
    const Status status = group.status(lane);
    if (status) continue;
    const Code code = status.error().code();
    if (code == Code::kNotFound) damage[lanes[lane]] = Damage::kAbsent;
    if (code == Code::kCorruption || code == Code::kIoError) damage[lanes[lane]] = Damage::kRotten;
    if (code == Code::kCorruption) {
      context.findings().CountChecksumErrors(blob.fragments[lanes[lane]].member, 1);
    }
  }
  return damage;
}

// Adds to `damage`, and tells whether every block is on enough of these fragments.
Result<bool> CheckBlocks(BlobContext& context, const Roster& roster, const BlobPtr& blob,
                         std::span<const int> indexes, const Pacer& pacer,
                         std::vector<std::optional<Damage>>& damage) {
  const StripeReader reader(context, blob);
  bool readable = true;
  for (uint64_t first = 0; first < reader.block_count(); first += kBlocksAtOnce) {
    const BlockRange range{first, std::min<size_t>(kBlocksAtOnce, reader.block_count() - first)};
    std::vector<Blocks> fragments(blob->fragments.size());
    THEMIS_TRY(reader.Fetch(roster, indexes, range, fragments));
    for (size_t block = 0; block < range.count; ++block) {
      int good = 0;
      for (const int index : indexes) {
        good += fragments[index].IsGood(block) ? 1 : 0;
        if (!fragments[index].IsGood(block) && !damage[index]) damage[index] = Damage::kRotten;
      }
      readable = readable && good >= blob->layout.data_shards;
    }
    THEMIS_TRY(pacer.Spend(range.count * kBlockBytes * indexes.size()));
  }
  return readable;
}

Result<bool> CheckFrames(BlobContext& context, const BlobPtr& blob, uint64_t end,
                         const Pacer& pacer, std::vector<std::optional<Damage>>& damage) {
  LogReader reader(context, blob);
  while (reader.offset() < end) {
    const std::optional<std::string_view> frame = reader.Next(/*check_all=*/true);
    if (!frame) break;
    THEMIS_TRY(pacer.Spend(frame->size() * blob->fragments.size()));
  }
  for (size_t index = 0; index < damage.size(); ++index) {
    if (!damage[index] && reader.lacking().contains(blob->fragments[index].id)) {
      damage[index] = Damage::kRotten;
    }
  }
  return reader.offset() >= end;
}

Result<Verdict> VerifySegments(BlobContext& context, const BlobPtr& blob, const Pacer& pacer) {
  const Retirement::Hold hold = context.retired().TakeHold();
  const BlobPtr current = context.catalog().state()->Find(blob->id);
  if (!current || current->form != BlobForm::kSegmented) return Verdict{.complete = false};
  const Status read = LogCursor().Advance(
      context, current, [&](std::string_view bytes) { return pacer.Spend(bytes.size()); });
  THEMIS_TRY(CheckNotCancelled(pacer.stop));
  if (!read && read.error().code() != Code::kDataLost) return Verdict{.complete = false};
  context.counters().scrubbed_bytes += current->size_bytes;
  context.findings().NoteReadable(blob->id, read.has_value());
  return Verdict{.corrupt = read ? 0 : 1};
}

}  // namespace

Result<Verdict> VerifyBlob(BlobContext& context, BlobFiles& files, const BlobPtr& blob,
                           const Pacer& pacer) {
  if (blob->form == BlobForm::kSegmented) return VerifySegments(context, blob, pacer);
  uint64_t log_end = blob->stored_bytes;
  if (blob->form == BlobForm::kOpenLog) {
    const std::shared_ptr<LogWriter> log = files.FindLog(blob->id);
    if (!log) return Verdict{.complete = false};  // only its recovery can tell where it ends
    THEMIS_ASSIGN(log_end, log->Level());
  }
  const RosterPtr roster = context.roster();
  std::vector<int> indexes(blob->fragments.size());
  std::iota(indexes.begin(), indexes.end(), 0);
  auto damage = CheckOutlines(context, *roster, *blob, indexes, /*drop_cache=*/true);
  THEMIS_ASSIGN(const bool readable,
                blob->form == BlobForm::kSealed
                    ? CheckBlocks(context, *roster, blob, indexes, pacer, damage)
                    : CheckFrames(context, blob, log_end, pacer, damage));
  context.counters().scrubbed_bytes += blob->FragmentBytes() * indexes.size();

  const BlobPtr current = context.catalog().state()->Find(blob->id);
  const bool replaced = !current || current->fragments != blob->fragments;
  Verdict verdict{.complete = !replaced};
  bool bucket_absent = false;
  for (const int index : indexes) {
    const Fragment& fragment = blob->fragments[index];
    const RosterEntry* target = roster->Find(fragment.member);
    if (replaced) {
      context.findings().NoteFragment(fragment.id, std::nullopt);
    } else if (target != nullptr && target->online()) {
      context.findings().NoteFragment(fragment.id, damage[index]);
      verdict.corrupt += damage[index] ? 1 : 0;
    } else {
      verdict.complete = false;
      bucket_absent = bucket_absent || (target != nullptr && target->bucket);
    }
  }
  if (replaced || bucket_absent) return verdict;
  if (readable || !context.survey().IsLost(*blob))
    context.findings().NoteReadable(blob->id, readable);
  return verdict;
}

Status VerifyNewFragments(BlobContext& context, const BlobPtr& blob, std::span<const int> indexes,
                          const Pacer& pacer) {
  const RosterPtr roster = context.roster();
  auto damage = CheckOutlines(context, *roster, *blob, indexes, /*drop_cache=*/false);
  THEMIS_TRY(CheckBlocks(context, *roster, blob, indexes, pacer, damage));
  Status outcome;
  for (const int index : indexes) {
    if (!damage[index] && roster->DiskOf(blob->fragments[index].member)) continue;
    context.findings().NoteFragment(blob->fragments[index].id, std::nullopt);
    outcome = Error(Code::kUnavailable, "a new fragment of {} did not read back", blob->file);
  }
  return outcome;
}

}  // namespace themis
