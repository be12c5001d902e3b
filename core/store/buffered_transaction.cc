#include "core/store/buffered_transaction.h"

#include <algorithm>
#include <limits>

#include "core/base/coding.h"
#include "core/store/logged_commit.h"
#include "core/store/rocks_snapshot.h"
#include "core/store/rocks_status.h"

namespace themis {
namespace {

constexpr size_t kBytesPerWrite = 16;

bool Covers(const std::vector<KeyRange>& ranges, std::string_view key) {
  return std::any_of(ranges.begin(), ranges.end(),
                     [&](const KeyRange& range) { return key >= range.begin && key < range.end; });
}

}  // namespace

bool BufferedTransaction::KeyLess::operator()(std::string_view a, std::string_view b) const {
  const size_t shared = std::min(a.size(), b.size());
  if (shared < sizeof(uint64_t)) return a < b;
  // The last word may overlap the one before it.
  const size_t last = shared - sizeof(uint64_t);
  for (size_t at = 0;; at = std::min(at + sizeof(uint64_t), last)) {
    const auto x = LoadFixed<uint64_t>(&a[at]);
    const auto y = LoadFixed<uint64_t>(&b[at]);
    if (x != y) return x < y;
    if (at == last) return a.size() < b.size();
  }
}

Result<rocksdb::ColumnFamilyHandle*> BufferedTransaction::HandleOf(FamilyId family) const {
  rocksdb::ColumnFamilyHandle* handle = view_.Find(family);
  if (handle == nullptr) return Error(Code::kNotFound, "the collection has been dropped");
  return handle;
}

Result<bool> BufferedTransaction::Get(FamilyId family, std::string_view key, std::string& value) {
  THEMIS_ASSIGN(rocksdb::ColumnFamilyHandle * handle, HandleOf(family));
  if (const auto own = writes_.find(family); own != writes_.end()) {
    if (const auto written = own->second.keys.find(key); written != own->second.keys.end()) {
      if (written->second) value = *written->second;
      return written->second.has_value();
    }
    if (Covers(own->second.cleared, key)) return false;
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
  FamilyWrites own;  // a copy, because the visitor may write
  if (const auto found = writes_.find(family); found != writes_.end()) {
    const Keys& keys = found->second.keys;
    own.keys.insert(keys.lower_bound(range.begin),
                    range.end.empty() ? keys.end() : keys.lower_bound(range.end));
    own.cleared = found->second.cleared;
  }

  const std::unique_ptr<Iterator> stored = NewRocksIterator(view_, family, range, {}, nullptr);
  stored->SeekToFirst();
  auto written = own.keys.begin();
  for (;;) {
    if (!stored->Valid()) THEMIS_TRY(stored->status());
    if (written != own.keys.end() && (!stored->Valid() || written->first <= stored->key())) {
      if (stored->Valid() && written->first == stored->key()) stored->Next();
      if (written->second && !visit(written->first, *written->second)) return {};
      ++written;
    } else if (stored->Valid()) {
      if (!Covers(own.cleared, stored->key()) && !visit(stored->key(), stored->value())) return {};
      stored->Next();
    } else {
      return {};
    }
  }
}

void BufferedTransaction::Put(FamilyId family, std::string key, std::string value) {
  size_bytes_ += kBytesPerWrite + key.size() + value.size();
  writes_[family].keys.insert_or_assign(std::move(key), std::move(value));
}

void BufferedTransaction::Delete(FamilyId family, std::string key) {
  size_bytes_ += kBytesPerWrite + key.size();
  writes_[family].keys.insert_or_assign(std::move(key), std::nullopt);
}

void BufferedTransaction::DeleteRange(FamilyId family, KeyRange range) {
  THEMIS_CHECK(!range.end.empty());
  if (range.begin >= range.end) return;
  FamilyWrites& own = writes_[family];
  own.keys.erase(own.keys.lower_bound(range.begin), own.keys.lower_bound(range.end));
  own.cleared.push_back(std::move(range));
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
  if (own == writes_.end()) return false;
  const auto first = own->second.keys.lower_bound(prefix);
  return first != own->second.keys.end() && first->first.starts_with(prefix);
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
    for (const KeyRange& range : own.cleared) {
      THEMIS_TRY(FromRocks(batch.DeleteRange(handle, range.begin, range.end)));
    }
    for (const auto& [key, value] : own.keys) {
      THEMIS_TRY(FromRocks(value ? batch.Put(handle, key, *value) : batch.Delete(handle, key)));
    }
  }
  return {};
}

void BufferedTransaction::ForgetCached() const {
  RecordCache& records = view_.instance->records();
  const rocksdb::SequenceNumber next = view_.instance->db().GetLatestSequenceNumber() + 1;
  for (const auto& [family, own] : writes_) {
    const uint32_t id = view_.Find(family)->GetID();
    for (const KeyRange& range : own.cleared) records.ForgetRange(range.begin, range.end, next);
    for (const auto& [key, value] : own.keys) records.Forget({id, key}, next);
  }
}

void BufferedTransaction::RunCallbacks() {
  for (const auto& callback : callbacks_) callback();
}

}  // namespace themis
