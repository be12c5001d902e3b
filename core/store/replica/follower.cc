#include "core/store/replica/follower.h"

#include <algorithm>

#include "core/blob/manager.h"
#include "core/store/file_names.h"
#include "core/store/replica/overlay_medium.h"

namespace themis {
namespace {

std::vector<BlobPtr> WalsInOrder(const CatalogState& state) {
  std::vector<BlobPtr> wals;
  for (const auto& [id, blob] : state.blobs) {
    if (blob->kind.type == BlobType::kWal) wals.push_back(blob);
  }
  std::sort(wals.begin(), wals.end(),
            [](const BlobPtr& a, const BlobPtr& b) { return IsEarlierLog(*a, *b); });
  return wals;
}

}  // namespace

Follower::Follower(BlobRedundancyManager& blobs, const Tuning& tuning, const Clock& clock,
                   CatalogStatePtr base, Pin pin)
    : blobs_(blobs.files()),
      base_(std::move(base)),
      pin_(std::move(pin)),
      files_(std::make_shared<OverlayFileSystem>(blobs_, *base_)),
      medium_(NewOverlayMedium(blobs, files_, pin_)),
      engine_(*medium_, tuning, clock, [] {}) {}

Result<std::unique_ptr<Follower>> Follower::Open(BlobRedundancyManager& blobs, const Tuning& tuning,
                                                 const Clock& clock, CatalogStatePtr base,
                                                 Pin pin) {
  const std::vector<BlobPtr> wals = WalsInOrder(*base);
  if (wals.empty() || !base->FindFile("CURRENT") || base->FindFile(kRestoreMarker)) {
    return Error(Code::kUnavailable, "the leader is creating the store");
  }
  auto follower = std::make_unique<Follower>(blobs, tuning, clock, std::move(base), std::move(pin));

  // RocksDB recovers the whole records in these bytes, and the reader goes on behind them.
  follower->BeginWal(wals.back());
  std::string bytes;
  THEMIS_TRY(blobs.files().Advance(follower->cursor_, wals.back(), [&](std::string_view more) {
    bytes.append(more);
    return follower->reader_->Add(more);
  }));
  follower->files_->Preload(wals.back()->file, std::move(bytes));
  THEMIS_TRY(follower->engine_.Reopen());
  THEMIS_TRY(follower->engine_.health());
  follower->opened_ = true;
  follower->opening_bytes_ = follower->files_->written_bytes();
  return follower;
}

void Follower::BeginWal(BlobPtr wal) {
  wal_ = std::move(wal);
  cursor_ = {};
  reader_.emplace(
      [this](std::string record) { return opened_ ? Replay(std::move(record)) : Status(); });
}

Status Follower::Advance(const CatalogState& state, std::string_view prefix, bool& watched) {
  Compare(state);
  if (!broken_) return broken_.error().As(Code::kGone);
  prefix_ = prefix;
  Status read = ReadWals(state);
  if (const Status shown = engine_.Publish(); !shown) broken_ = shown;
  watched = std::exchange(watched_, false) || watched;
  return broken_ ? read : broken_.error().As(Code::kGone);
}

// The leader closes a WAL before it creates the next, and removes them in order.
Status Follower::ReadWals(const CatalogState& state) {
  for (const BlobPtr& wal : WalsInOrder(state)) {
    if (IsEarlierLog(*wal, *wal_)) continue;
    if (wal->id != wal_->id) {
      left_wal_ = left_wal_.value_or(wal_->id);
      BeginWal(wal);
    }
    THEMIS_TRY(blobs_.Advance(
        cursor_, wal, [&](std::string_view bytes) { return broken_ = reader_->Add(bytes); }));
  }
  if (state.Find(left_wal_.value_or(wal_->id))) return {};
  return Error(Code::kGone, "the leader has removed a WAL that may have had unread commits");
}

Status Follower::Replay(std::string record) {
  const rocksdb::WriteBatch batch(std::move(record));
  THEMIS_ASSIGN(const std::optional<LoggedCommit> commit, DecodeCommit(batch));
  if (!commit) return {};
  if (commit->mark.previous != engine_.version()) {
    return Error(Code::kGone, "the commit after {} is in no WAL any more", engine_.version());
  }
  left_wal_.reset();
  watched_ = watched_ || std::ranges::any_of(commit->writes, [&](const LoggedWrite& write) {
               return write.family == kSystemFamily && write.key.starts_with(prefix_);
             });
  return engine_.Replay(*commit);
}

void Follower::Compare(const CatalogState& state) {
  if (outdated_ || *pin_ == state.position.sequence) return;
  outdated_ = std::ranges::any_of(base_->blobs, [&](const auto& entry) {
    const BlobPtr& then = entry.second;
    const BlobPtr now = state.Find(entry.first);
    return then->kind.type != BlobType::kWal && now != then &&
           (!now || now->fragments != then->fragments || now->stored_bytes != then->stored_bytes);
  });
  if (!outdated_) *pin_ = state.position.sequence;
}

}  // namespace themis
