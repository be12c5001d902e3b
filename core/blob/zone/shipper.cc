#include "core/blob/zone/shipper.h"

#include <algorithm>

#include "core/base/log.h"
#include "core/blob/repair/verifier.h"

namespace themis {
namespace {

constexpr int64_t kRoundsPerLag = 4;
constexpr int64_t kShortestPauseMs = 20;
constexpr int64_t kLongestPauseMs = 2000;

bool IsLogType(const BlobRecord& blob) {
  return blob.kind.type == BlobType::kWal || blob.kind.type == BlobType::kManifest;
}

bool NeedsCopy(const Survey& survey, const BlobRecord& blob) {
  return !IsLogType(blob) && (IsShared(blob.kind.type) || survey.PolicyOf(blob).geo_replicate);
}

bool IsInBuckets(const Survey& survey, const BlobRecord& blob) {
  const std::vector<int> indexes = IndexesInBuckets(*survey.roster, blob);
  return std::count_if(indexes.begin(), indexes.end(), [&](int index) {
           return !survey.damage->fragments.contains(blob.fragments[index].id);
         }) >= blob.layout.data_shards;
}

// `blob`, with the bytes that lie in the fragments of `encoding`.
BlobRecord EncodedAs(BlobRecord blob, const BlobRecord& encoding) {
  blob.form = encoding.form;
  blob.generation = encoding.generation;
  blob.size_bytes = encoding.size_bytes;
  blob.stored_bytes = encoding.stored_bytes;
  blob.compressed = encoding.compressed;
  blob.layout = encoding.layout;
  blob.fragments = encoding.fragments;
  blob.weakest_quorum = 0;
  return blob;
}

Status ReadBack(BlobContext& context, const BlobPtr& copy) {
  if (copy->form == BlobForm::kSealed) {
    return VerifyNewFragments(context, copy, IndexesInBuckets(*context.roster(), *copy));
  }
  return LogCursor().Advance(context, copy, [](std::string_view) { return Status(); });
}

}  // namespace

Shipper::Shipper(BlobContext& context, BlobFiles& files)
    : context_(context), files_(files), image_(context) {}

std::chrono::milliseconds Shipper::interval() const {
  return std::chrono::milliseconds(std::clamp(context_.settings()->geo_lag_ms / kRoundsPerLag,
                                              kShortestPauseMs, kLongestPauseMs));
}

std::optional<int64_t> Shipper::lag_ms() const {
  const std::lock_guard lock(mutex_);
  if (!current_to_ms_) return std::nullopt;
  return context_.clock().SteadyMs() - *current_to_ms_;
}

void Shipper::Round() {
  const Survey survey = context_.survey();
  const RosterEntry* bucket = survey.ZoneBucket();
  if (bucket == nullptr) {
    if (context_.trusts_catalog()) StandDown();
    return;
  }
  {
    const std::lock_guard lock(mutex_);
    if (!current_to_ms_) current_to_ms_ = survey.steady_ms;
  }
  if (!context_.trusts_catalog()) return;  // a start that fails leaves the image as it was

  // What is held for the image must not be what fills the disks.
  const bool crowding =
      !survey.CheckSpace(0, /*may_use_reserve=*/false) && !context_.retired().Since({}).empty();
  if (crowding) Restart();
  const Status shipped =
      bucket->online() ? Ship(*bucket) : Error(Code::kUnavailable, "it is offline");
  if (!bucket->online()) Restart();

  const std::string complaint = shipped ? "" : shipped.error().message();
  if (complaint == complaint_) return;
  if (shipped) {
    LogInfo("the image in {} follows the store again", bucket->location);
  } else {
    LogWarning("the image in {} is falling behind: {}", bucket->location, complaint);
  }
  complaint_ = complaint;
}

// The next image begins with a new base, and nothing is held until then.
void Shipper::Restart() {
  Ignore(EndCopying());
  next_base_.reset();
  tail_.reset();
}

void Shipper::StandDown() {
  const RosterPtr roster = context_.roster();
  if (withdrawn_ == roster && !connected_ && !lag_ms()) return;
  Restart();
  if (!image_.Withdraw(/*except=*/0)) return;
  withdrawn_ = roster;
  connected_.reset();
  copies_.clear();
  logs_.clear();
  image_.Forget();
  context_.SetImage(nullptr);
  context_.NoteImageClaimed();
  const std::lock_guard lock(mutex_);
  current_to_ms_.reset();
}

Status Shipper::Connect(const RosterEntry& bucket) {
  Restart();
  THEMIS_ASSIGN(const std::vector<BlobPtr> whole, image_.Load(bucket));
  copies_.clear();
  logs_.clear();
  for (const BlobPtr& blob : whole) {
    if (!IsLogType(*blob)) copies_[blob->id] = blob;
  }
  context_.NoteImageClaimed();
  connected_ = bucket.disk;
  withdrawn_.reset();
  return {};
}

Status Shipper::Ship(const RosterEntry& bucket) {
  if (connected_ != bucket.disk) THEMIS_TRY(Connect(bucket));
  std::unique_lock lock(mutex_);
  const std::set<BlobId> damaged = std::exchange(damaged_, {});
  lock.unlock();
  if (!damaged.empty()) Restart();
  for (const BlobId id : damaged) {
    copies_.erase(id);
    logs_.erase(id);
  }
  RescueLost();

  // While there can be no new base, the WALs still go on from the old one.
  Status based = next_base_ ? Status() : BeginBase(bucket);
  if (based && copying_->WaitFor(interval() / 2)) {
    based = EndCopying();
    if (based) based = AdoptBase(bucket);
    next_base_.reset();
  }
  if (!tail_) return based;
  if (const Status extended = ExtendWals(bucket); !extended) {
    tail_.reset();
    return extended;
  }
  THEMIS_TRY(Publish(bucket));
  return based;
}

// The WALs are measured last, so they hold whatever the MANIFEST knows to have happened.
Result<Shipper::Cut> Shipper::TakeCut() {
  for (;;) {
    Cut cut{.serial = ++last_cut_,
            .steady_ms = context_.clock().SteadyMs(),
            .barriers = files_.barriers(),
            .hold = context_.retired().TakeHold(),
            .state = context_.catalog().state()};
    for (const auto& [id, listed] : cut.state->blobs) {
      if (listed->kind.type != BlobType::kWal) continue;
      THEMIS_ASSIGN(cut.wals.emplace_back(), files_.SyncedSoFar(listed));
    }
    std::sort(cut.wals.begin(), cut.wals.end(),
              [](const BlobPtr& a, const BlobPtr& b) { return IsEarlierLog(*a, *b); });
    if (cut.barriers == files_.barriers()) return cut;
  }
}

Status Shipper::BeginBase(const RosterEntry& bucket) {
  THEMIS_ASSIGN(next_base_, TakeCut());
  const Survey survey = context_.survey();
  std::vector<BlobPtr> lacking;
  for (const auto& [id, blob] : next_base_->state->blobs) {
    image_.Keep(*blob);
    if (!NeedsCopy(survey, *blob)) continue;
    if (IsInBuckets(survey, *blob)) copies_[id] = blob;
    if (!copies_.contains(id)) lacking.push_back(blob);
  }
  copying_ = std::make_unique<CopyJob>(context_, std::move(lacking), bucket);
  return {};
}

Status Shipper::EndCopying() {
  if (!copying_) return {};
  Status outcome = copying_->End();
  for (const BlobPtr& copy : copying_->copies()) {
    image_.Keep(*copy);
    copies_[copy->id] = copy;
  }
  copying_.reset();
  return outcome;
}

Status Shipper::AdoptBase(const RosterEntry& bucket) {
  const Cut& cut = *next_base_;
  const Survey survey = context_.survey();
  CatalogChange records{cut.state->membership, cut.state->rules};
  for (const auto& [id, blob] : cut.state->blobs) {
    if (blob->kind.type == BlobType::kWal) continue;
    BlobPtr encoding = blob;
    if (blob->kind.type == BlobType::kManifest) {
      THEMIS_TRY(ShipLog(blob, bucket));
      encoding = logs_.at(id).record;
    } else if (NeedsCopy(survey, *blob) && copies_.contains(id)) {
      encoding = copies_.at(id);
    }
    records.put.push_back(std::make_shared<BlobRecord>(EncodedAs(*blob, *encoding)));
  }

  if (tail_ && tail_->serial > cut.serial) {
    // The WALs have run ahead of this base too. Those before it have been flushed.
    std::erase_if(wals_, [&](BlobId id) {
      return !cut.wals.empty() && IsEarlierLog(*logs_.at(id).record, *cut.wals.front());
    });
  } else {
    tail_.reset();
    wals_.clear();
    for (const BlobPtr& wal : cut.wals) {
      THEMIS_TRY(ShipLog(wal, bucket));
      wals_.push_back(wal->id);
    }
    tail_ = cut;
  }

  auto base = std::make_shared<CatalogState>();
  base->Apply(records);
  base->position = cut.state->position;
  base_ = std::move(base);
  std::erase_if(copies_, [&](const auto& entry) {
    const BlobPtr blob = cut.state->Find(entry.first);
    return !blob || !NeedsCopy(survey, *blob);
  });
  std::erase_if(logs_, [&](const auto& entry) {
    return !base_->Find(entry.first) && std::count(wals_.begin(), wals_.end(), entry.first) == 0;
  });
  return {};
}

Status Shipper::ExtendWals(const RosterEntry& bucket) {
  THEMIS_ASSIGN(Cut cut, TakeCut());
  if (cut.barriers != tail_->barriers || cut.wals.empty()) return {};  // they wait for a base

  // A WAL can be filled, flushed and removed between two rounds.
  std::map<BlobId, BlobPtr> removed;
  for (const BlobPtr& blob : context_.retired().Since(tail_->hold)) {
    const bool flushed_before = tail_->wals.empty() || IsEarlierLog(*blob, *tail_->wals.front());
    if (blob->kind.type == BlobType::kWal && !flushed_before && !cut.state->Find(blob->id) &&
        IsEarlierLog(*blob, *cut.wals.back())) {
      removed[blob->id] = blob;
    }
  }
  std::vector<BlobPtr> wals = cut.wals;
  for (const auto& [id, blob] : removed) wals.push_back(blob);
  for (const BlobPtr& wal : wals) {
    THEMIS_TRY(ShipLog(wal, bucket));
    if (std::count(wals_.begin(), wals_.end(), wal->id) == 0) wals_.push_back(wal->id);
  }
  tail_ = std::move(cut);
  return {};
}

Status Shipper::ShipLog(const BlobPtr& log, const RosterEntry& bucket) {
  ShippedLog& shipped = logs_[log->id];
  if (!shipped.record) shipped.record = std::make_shared<BlobRecord>(EmptySegmentedLog(*log));
  return shipped.cursor.Advance(context_, log, [&](std::string_view bytes) -> Status {
    FragmentClaims claims(context_, log->id);
    THEMIS_ASSIGN(BlobRecord longer,
                  shipped.writer.Append(context_, *shipped.record, bytes, bucket.member, claims));
    image_.Keep(longer);
    shipped.record = std::make_shared<BlobRecord>(std::move(longer));
    context_.counters().shipped_bytes += bytes.size();
    return {};
  });
}

Status Shipper::Publish(const RosterEntry& bucket) {
  auto image = std::make_shared<CatalogState>(*base_);
  for (const BlobId id : wals_) image->Apply({.put = {logs_.at(id).record}});
  THEMIS_TRY(image_.Publish(bucket, image));
  context_.SetImage(image);
  {
    const std::lock_guard lock(mutex_);
    current_to_ms_ = tail_->steady_ms;
  }

  if (const RosterPtr roster = context_.roster();
      withdrawn_ != roster && image_.Withdraw(bucket.member)) {
    withdrawn_ = roster;
  }
  std::vector<BlobPtr> wanted;
  if (next_base_) wanted = next_base_->state->Checkpoint().put;
  for (const auto& [id, copy] : copies_) wanted.push_back(copy);
  for (const auto& [id, log] : logs_) wanted.push_back(log.record);
  image_.Prune(wanted);
  return {};
}

// The reconciler then brings it back to the directories.
void Shipper::RescueLost() {
  const Survey survey = context_.survey();
  std::vector<BlobId> useless;
  for (const auto& entry : copies_) {
    const BlobPtr blob = survey.catalog->Find(entry.first);
    const BlobPtr& copy = entry.second;
    if (!blob || blob->fragments == copy->fragments || !survey.IsLost(*blob)) continue;
    if (!context_.catalog().Settle()) break;
    if (!ReadBack(context_, copy)) {
      if (!context_.survey().IsOutOfReach(*copy)) useless.push_back(blob->id);
      continue;
    }
    const Status rescued = context_.Amend(blob->id, [&](BlobRecord& record) {
      record = EncodedAs(record, *copy);
      return Status();
    });
    if (!rescued) continue;
    LogWarning("{} was lost on its targets, and goes on from its copy in the bucket", blob->file);
    context_.findings().NoteReadable(blob->id, true);
    context_.bell()->Ring();
  }
  for (const BlobId id : useless) copies_.erase(id);
}

Result<uint64_t> Shipper::Verify(bool repair, const Pacer& pacer) {
  const Survey before = context_.survey();
  if (!before.image) return 0;
  uint64_t damaged = 0;
  for (const auto& [id, listed] : before.image->blobs) {
    const Survey survey = context_.survey();
    const BlobPtr copy = survey.CopyInBucket(id);
    if (!copy) continue;
    const Status read = ReadBack(context_, copy);
    context_.counters().scrubbed_bytes += copy->stored_bytes;
    THEMIS_TRY(pacer.Spend(copy->stored_bytes));

    const Survey after = context_.survey();
    const BlobPtr still = after.CopyInBucket(id);
    if (read || !still || still->fragments != copy->fragments || after.IsOutOfReach(*copy))
      continue;
    LogWarning("the copy of {} in the bucket is damaged", copy->file);
    ++damaged;
    const std::lock_guard lock(mutex_);
    if (repair) damaged_.insert(id);
  }
  return damaged;
}

}  // namespace themis
