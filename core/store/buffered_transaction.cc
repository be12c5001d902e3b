#include "core/store/buffered_transaction.h"

#include <limits>

#include "core/store/logged_commit.h"
#include "core/store/rocks_snapshot.h"
#include "core/store/rocks_status.h"

namespace themis {
namespace {

constexpr size_t kBytesPerWrite = 16;

}  // namespace

Result<rocksdb::ColumnFamilyHandle*> BufferedTransaction::HandleOf(FamilyId family) const {
  rocksdb::ColumnFamilyHandle* handle = view_.Find(family);
  if (handle == nullptr) return Error(Code::kNotFound, "the collection has been dropped");
  return handle;
}

Result<bool> BufferedTransaction::Get(FamilyId family, std::string_view key, std::string& value) {
  THEMIS_ASSIGN(rocksdb::ColumnFamilyHandle * handle, HandleOf(family));
  if (const auto own = writes_.find(family); own != writes_.end()) {
    if (const PendingWrites::Value* written = own->second.Find(key)) {
      if (*written) value = **written;
      return written->has_value();
    }
  }
  constexpr auto kNewest = std::numeric_limits<rocksdb::SequenceNumber>::max();
  if (view_.instance->records().Find({handle->GetID(), key}, kNewest, value)) return true;
  const rocksdb::Status status = view_.instance->db().Get({}, handle, key, &value);
  if (status.IsNotFound()) return false;
  THEMIS_TRY(FromRocks(status));
  return true;
}

Status BufferedTransaction::Scan(FamilyId family, const KeyRange& range, const Visitor& visit) {
  THEMIS_TRY(HandleOf(family));
  if (!range.end.empty() && range.begin >= range.end) return {};
  // Copies, because the visitor may write.
  std::vector<std::pair<std::string, PendingWrites::Value>> own;
  std::vector<KeyRange> cleared;
  if (const auto found = writes_.find(family); found != writes_.end()) {
    own = found->second.CopyInOrder(range);
    cleared = found->second.cleared();
  }

  const std::unique_ptr<Iterator> stored = NewRocksIterator(view_, family, range, {}, nullptr);
  stored->SeekToFirst();
  auto written = own.begin();
  for (;;) {
    if (!stored->Valid()) THEMIS_TRY(stored->status());
    if (written != own.end() && (!stored->Valid() || written->first <= stored->key())) {
      if (stored->Valid() && written->first == stored->key()) stored->Next();
      if (written->second && !visit(written->first, *written->second)) return {};
      ++written;
    } else if (stored->Valid()) {
      if (!Covers(cleared, stored->key()) && !visit(stored->key(), stored->value())) return {};
      stored->Next();
    } else {
      return {};
    }
  }
}

void BufferedTransaction::Put(FamilyId family, std::string key, std::string value) {
  size_bytes_ += kBytesPerWrite + key.size() + value.size();
  writes_[family].Set(std::move(key), std::move(value));
}

void BufferedTransaction::Delete(FamilyId family, std::string key) {
  size_bytes_ += kBytesPerWrite + key.size();
  writes_[family].Set(std::move(key), std::nullopt);
}

void BufferedTransaction::DeleteRange(FamilyId family, KeyRange range) {
  THEMIS_CHECK(!range.end.empty());
  if (range.begin >= range.end) return;
  writes_[family].Clear(std::move(range));
}

void BufferedTransaction::OnApplied(std::function<void()> callback) {
  callbacks_.push_back(std::move(callback));
}

std::vector<FamilyId> BufferedTransaction::families() const {
  std::vector<FamilyId> families;
  families.reserve(writes_.size());
  for (const auto& [family, own] : writes_) families.push_back(family);
  return families;
}

bool BufferedTransaction::WritesKeyWithPrefix(FamilyId family, std::string_view prefix) const {
  const auto own = writes_.find(family);
  return own != writes_.end() && own->second.HasKeyWithPrefix(prefix);
}

Status BufferedTransaction::AddTo(rocksdb::WriteBatch& batch, Version previous) const {
  CommitMark mark{previous, version_};
  for (const auto& [family, own] : writes_) {
    THEMIS_ASSIGN(rocksdb::ColumnFamilyHandle * handle, HandleOf(family));
    mark.families[handle->GetID()] = family;
  }
  THEMIS_TRY(FromRocks(batch.PutLogData(mark.Encode())));
  for (const auto& [family, own] : writes_) {
    rocksdb::ColumnFamilyHandle* handle = view_.Find(family);
    for (const KeyRange& range : own.cleared()) {
      THEMIS_TRY(FromRocks(batch.DeleteRange(handle, range.begin, range.end)));
    }
    for (const auto [key, value] : own.InOrder()) {
      THEMIS_TRY(FromRocks(*value ? batch.Put(handle, key, **value) : batch.Delete(handle, key)));
    }
  }
  return {};
}

Status BufferedTransaction::Write(rocksdb::WriteBatch& batch) const {
  rocksdb::DB& db = view_.instance->db();
  RecordCache& records = view_.instance->records();
  const rocksdb::SequenceNumber next = db.GetLatestSequenceNumber() + 1;
  std::vector<std::pair<RecordCache::Place, std::string_view>> in_demand;
  for (const auto& [family, own] : writes_) {
    const uint32_t id = view_.Find(family)->GetID();
    for (const KeyRange& range : own.cleared()) records.ForgetRange(range.begin, range.end, next);
    for (const auto& [key, value] : own.unordered()) {
      if (records.Forget({id, key}, next) && value) in_demand.push_back({{id, key}, *value});
    }
  }
  THEMIS_TRY(FromRocks(db.Write({}, &batch)));
  for (const auto& [place, value] : in_demand) {
    records.Offer(place, db.GetLatestSequenceNumber(), value);
  }
  return {};
}

void BufferedTransaction::RunCallbacks() {
  for (const auto& callback : callbacks_) callback();
}

}  // namespace themis
