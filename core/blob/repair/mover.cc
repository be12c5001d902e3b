#include "core/blob/repair/mover.h"

#include <algorithm>
#include <chrono>

#include "core/blob/repair/verifier.h"

namespace themis {
namespace {

constexpr size_t kBlocksAtOnce = 32;  // a round's buffers stay in the processor's cache
constexpr uint64_t kReadBackSpeedUp = 8;

std::vector<int> WrittenIndexes(const RepairPlan& plan) {
  std::vector<int> indexes;
  for (size_t index = 0; index < plan.targets.size(); ++index) {
    if (plan.targets[index] != 0) indexes.push_back(static_cast<int>(index));
  }
  return indexes;
}

void EnterTier(BlobContext& context, Tier tier, BlobRecord& blob) {
  constexpr size_t kMaxHistory = 16;
  if (blob.tier() == tier) return;
  blob.tiers.push_back({tier, context.clock().UnixMs()});
  if (blob.tiers.size() > kMaxHistory) blob.tiers.erase(blob.tiers.begin());
}

// Puts the new encoding under whatever else has happened to the record, such as a rename.
Status Install(BlobContext& context, const BlobRecord& old, const BlobRecord& written,
               const RepairPlan& plan, const Pacer& pacer) {
  // Reading back from the kernel's cache is cheap, but all at once it would hold up requests.
  Pacer quicker = pacer;
  quicker.rate = [&] { return kReadBackSpeedUp * pacer.rate(); };
  THEMIS_TRY(VerifyNewFragments(context, std::make_shared<BlobRecord>(written),
                                WrittenIndexes(plan), quicker));
  THEMIS_TRY(context.Amend(old.id, [&](BlobRecord& blob) -> Status {
    if (blob.fragments != old.fragments) {
      return Error(Code::kUnavailable, "{} changed during its repair", old.file);
    }
    blob.form = written.form;
    blob.generation = written.generation;
    blob.stored_bytes = written.stored_bytes;
    blob.compressed = written.compressed;
    blob.layout = written.layout;
    blob.fragments = written.fragments;
    EnterTier(context, plan.tier, blob);
    return {};
  }));
  context.counters().repair_bytes += written.FragmentBytes() * WrittenIndexes(plan).size();
  return {};
}

Status Recode(BlobContext& context, const BlobPtr& blob, const RepairPlan& plan,
              const Pacer& pacer) {
  BlobRecord encoding = *blob;
  ++encoding.generation;
  encoding.layout = plan.layout;
  encoding.compressed = plan.compress;
  SealedWriter writer(context, std::move(encoding), plan.targets);
  BlobStream stream(context, blob);
  std::string buffer(std::min<uint64_t>(blob->size_bytes + 1, 1 << 20), '\0');
  for (;;) {
    THEMIS_ASSIGN(const size_t read, stream.Read(buffer.size(), buffer.data()));
    if (read == 0) break;
    if (!IsShared(blob->kind.type)) THEMIS_TRY(context.survey().CheckSpaceForUpkeep(plan.targets));
    THEMIS_TRY(writer.Append({buffer.data(), read}));
    THEMIS_TRY(pacer.Spend(read * plan.layout.fragments / plan.layout.data_shards));
  }
  THEMIS_ASSIGN(const BlobRecord written, writer.Finish(/*need_all=*/true));
  if (written.size_bytes != blob->size_bytes) {
    return Error(Code::kDataLost, "{} is shorter than the catalog says", blob->file);
  }
  return Install(context, *blob, written, plan, pacer);
}

Status Rebuild(BlobContext& context, const BlobPtr& blob, const RepairPlan& plan,
               const Pacer& pacer) {
  const std::vector<int> wanted = WrittenIndexes(plan);
  const StripeReader reader(context, blob);
  FragmentWriter writer(context, *blob, plan.targets);
  for (uint64_t first = 0; first < reader.block_count() && !wanted.empty();
       first += kBlocksAtOnce) {
    const BlockRange range{first, std::min<size_t>(kBlocksAtOnce, reader.block_count() - first)};
    THEMIS_ASSIGN(const std::vector<Blocks> fragments, reader.Recover(wanted, range));
    for (const int index : wanted) {
      for (size_t block = 0; block < range.count; ++block) {
        writer.Append(index, reader.Payload(fragments[index], range, block));
      }
    }
    if (writer.Pace() < std::ssize(wanted)) break;
    if (!IsShared(blob->kind.type)) THEMIS_TRY(context.survey().CheckSpaceForUpkeep(plan.targets));
    THEMIS_TRY(pacer.Spend(range.count * kBlockBytes * wanted.size()));
  }
  FragmentWriter::Outcome outcome = writer.Finish();
  THEMIS_TRY(outcome.first_failure);
  BlobRecord written = *blob;
  written.fragments = std::move(outcome.fragments);
  return Install(context, *blob, written, plan, pacer);
}

Status MendLog(BlobContext& context, LogWriter& log, const RepairPlan& plan) {
  THEMIS_TRY(log.Mend(plan.targets));
  return context.Amend(log.id(), [&](BlobRecord& blob) {
    EnterTier(context, plan.tier, blob);
    return Status();
  });
}

}  // namespace

Status CarryOut(BlobContext& context, BlobFiles& files, const BlobPtr& blob, const RepairPlan& plan,
                const Pacer& pacer) {
  const auto started = std::chrono::steady_clock::now();
  // A table that has only moved to a level with a stronger policy is not being repaired.
  const std::string_view reason = context.survey().Assess(*blob).reason;
  const bool repair = !reason.empty() && (reason != "awaiting_repair" || IsShared(blob->kind.type));
  Status outcome;
  if (blob->form != BlobForm::kOpenLog) {
    outcome =
        plan.recode ? Recode(context, blob, plan, pacer) : Rebuild(context, blob, plan, pacer);
  } else if (const std::shared_ptr<LogWriter> log = files.FindLog(blob->id)) {
    outcome = MendLog(context, *log, plan);
  } else {
    return {};  // it is being created or closed, or waits for recovery
  }
  if (!context.catalog().state()->Find(blob->id)) return {};
  THEMIS_TRY(outcome);

  BlobCounters& counters = context.counters();
  if (repair) ++counters.repairs;
  if (plan.tier != blob->tier()) {
    ++counters.tier_transitions.at(static_cast<size_t>(blob->tier()))
          .at(static_cast<size_t>(plan.tier));
  }
  if (plan.tier > blob->tier()) {
    counters.tier_down_duration.Observe(
        std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count());
  }
  return {};
}

}  // namespace themis
