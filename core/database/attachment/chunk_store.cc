#include "core/database/attachment/chunk_store.h"

#include <algorithm>
#include <vector>

#include "core/database/context.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

constexpr size_t kLoosePerCommit = 256;

}  // namespace

Status ReadChunks(const Snapshot& snapshot, const Keyring& keyring, const Chunks& chunks,
                  uint64_t offset, uint64_t size,
                  const std::function<Status(std::string_view)>& write) {
  std::string record;
  for (const uint64_t end = offset + size; offset < end;) {
    const uint64_t number = offset / kChunkBytes;
    const std::string key = chunks.Key(number);
    THEMIS_ASSIGN(const bool found, snapshot.Get(chunks.family, key, record, ReadMode::kBulk));
    if (!found) {
      return Error(Code::kDataLost,
                   "the attachment's bytes have been discarded; upload it again, or delete it");
    }
    THEMIS_ASSIGN(std::string_view bytes, RecordBody(record, "a part of an attachment"));
    if (!chunks.key.empty()) {
      Result<std::string> plain = keyring.Open(chunks.key, bytes, key);
      if (!plain) return plain.error().Within("the attachment");
      record = std::move(*plain);
      bytes = record;
    }
    if (bytes.size() != std::min<uint64_t>(kChunkBytes, chunks.size_bytes - number * kChunkBytes)) {
      return Error(Code::kCorruption, "part {} of an attachment has the wrong size", number);
    }
    bytes = bytes.substr(offset % kChunkBytes, end - offset);
    THEMIS_TRY(write(bytes));
    offset += bytes.size();
  }
  return {};
}

ChunkStore::Upload::~Upload() {
  const std::lock_guard lock(owner_.mutex_);
  owner_.under_way_.erase(chunks_.upload);
}

Status ChunkStore::Upload::Append(Transaction& transaction, std::string_view bytes) {
  THEMIS_TRY(chunks_.upload == 0 ? Begin(transaction) : CheckIntact(transaction));
  if (!bytes.empty()) {
    std::string key = chunks_.Key(chunks_.count());
    std::string record = {kRecordFormat};
    if (chunks_.key.empty()) {
      record += bytes;
    } else {
      THEMIS_ASSIGN(const std::string sealed,
                    owner_.context_.keyring.Seal(chunks_.key, bytes, key));
      record += sealed;
    }
    transaction.Put(chunks_.family, std::move(key), std::move(record));
    chunks_.size_bytes += bytes.size();
  }
  MarkLoose(transaction, chunks_);
  return {};
}

Status ChunkStore::Upload::Begin(const Transaction& transaction) {
  chunks_.upload = transaction.version();
  const std::lock_guard lock(owner_.mutex_);
  owner_.under_way_.insert(chunks_.upload);
  return {};
}

// A store that reopens may have lost commits that were not synced.
Status ChunkStore::Upload::CheckIntact(Transaction& transaction) const {
  std::string record;
  THEMIS_TRY(transaction.Get(kSystemFamily, LooseKey(chunks_.upload), record));
  if (DecodeLoose(record).value_or(Chunks()).size_bytes == chunks_.size_bytes) return {};
  return Error(Code::kUnavailable, "the store reopened during the upload; send it again");
}

ChunkStore::ChunkStore(DatabaseContext& context)
    : context_(context), started_(context.store.Latest()->version()) {}

bool ChunkStore::IsUnderWay(Version upload) {
  const std::lock_guard lock(mutex_);
  return under_way_.contains(upload);
}

Status ChunkStore::CollectLoose() {
  THEMIS_TRY(Collect(LooseBy(context_.clock.UnixMs())));
  return Collect(LooseAtRestart(started_));
}

Status ChunkStore::Collect(KeyRange range) {
  std::set<FamilyId> existing;
  std::vector<std::string> batch;
  const auto remove = [&](Transaction& transaction) -> Status {
    std::string record;
    for (const std::string& mark : batch) {
      // The upload may have gone on, or finished, since it was seen.
      THEMIS_ASSIGN(const bool loose, transaction.Get(kSystemFamily, mark, record));
      if (!loose) continue;
      THEMIS_ASSIGN(const Chunks chunks, DecodeLoose(record));
      for (uint64_t i = 0; i < chunks.count() && existing.contains(chunks.family); ++i) {
        transaction.Delete(chunks.family, chunks.Key(i));
      }
      transaction.Delete(kSystemFamily, mark);
    }
    return {};
  };

  const auto marks = context_.store.Latest()->NewIterator(kSystemFamily, std::move(range));
  for (marks->SeekToFirst(); marks->Valid();) {
    // Listed after the snapshot was taken, so a family that is not here has been dropped.
    for (const FamilyInfo& family : context_.store.Families()) existing.insert(family.id);
    for (batch.clear(); marks->Valid() && batch.size() < kLoosePerCommit; marks->Next()) {
      THEMIS_ASSIGN(const Chunks chunks, DecodeLoose(marks->value()));
      if (IsUnderWay(chunks.upload) || context_.IsDamaged(chunks.family)) continue;
      batch.emplace_back(marks->key());
    }
    if (!batch.empty()) THEMIS_TRY(context_.store.Commit({.frees_space = true}, remove));
  }
  return marks->status();
}

}  // namespace themis
