#include "core/record/deleted_documents.h"

#include <utility>

#include "core/record/document_homes.h"
#include "core/record/layered_snapshot.h"

namespace themis {
namespace {

std::string AsKind(KeyKind kind, std::string_view key) {
  return KeySchema::Begin(kind).append(key.substr(1));
}

// The place among the deleted documents of any place among the others.
std::string AmongDeleted(std::string_view key) {
  if (IsOfKind(key, KeyKind::kEntity)) return AsKind(KeyKind::kDeleted, key);
  return key < KeySchema::Begin(KeyKind::kEntity) ? AllDeleted().begin : AllDeleted().end;
}

// Shows the keys of deleted documents as those of others.
class DeletedIterator final : public Iterator {
 public:
  explicit DeletedIterator(std::unique_ptr<Iterator> deleted) : deleted_(std::move(deleted)) {}

  void SeekToFirst() override { deleted_->SeekToFirst(); }
  void SeekToLast() override { deleted_->SeekToLast(); }
  void Seek(std::string_view key) override { deleted_->Seek(AmongDeleted(key)); }
  void SeekForPrev(std::string_view key) override { deleted_->SeekForPrev(AmongDeleted(key)); }
  void Next() override { deleted_->Next(); }
  void Prev() override { deleted_->Prev(); }

  bool Valid() const override { return deleted_->Valid(); }
  Status status() const override { return deleted_->status(); }
  std::string_view key() const override {
    // Views that were given out last until the iterator moves.
    const std::string_view stored = deleted_->key();
    if (key_.empty() || std::string_view(key_).substr(1) != stored.substr(1)) {
      key_ = AsKind(KeyKind::kEntity, stored);
    }
    return key_;
  }
  std::string_view value() const override { return deleted_->value(); }

 private:
  const std::unique_ptr<Iterator> deleted_;
  mutable std::string key_;
};

class SnapshotWithDeleted final : public LayeredSnapshot {
 public:
  SnapshotWithDeleted(SnapshotPtr snapshot, FamilyId family)
      : LayeredSnapshot(std::move(snapshot)), family_(family) {}

  Result<bool> Get(FamilyId family, std::string_view key, std::string& value,
                   ReadMode mode) const override {
    THEMIS_ASSIGN(const bool found, below().Get(family, key, value, mode));
    if (found || !Differs(family, key)) return found;
    return below().Get(family, AmongDeleted(key), value, mode);
  }

  std::unique_ptr<Iterator> NewIterator(FamilyId family, KeyRange range,
                                        ReadMode mode) const override {
    std::vector<std::unique_ptr<Iterator>> both;
    both.push_back(below().NewIterator(family, range, mode));
    if (Differs(family, range.begin)) {
      KeyRange deleted = {AmongDeleted(range.begin),
                          range.end.empty() ? AllDeleted().end : AmongDeleted(range.end)};
      both.push_back(
          std::make_unique<DeletedIterator>(below().NewIterator(family, std::move(deleted), mode)));
    }
    return MergeIterators(std::move(both));
  }

 private:
  bool Differs(FamilyId family, std::string_view key) const {
    return family == family_ && IsOfKind(key, KeyKind::kEntity);
  }

  const FamilyId family_;
};

}  // namespace

std::string DeletedKey(std::string_view id) {
  std::string key = KeySchema::Begin(KeyKind::kDeleted);
  KeySchema::AppendId(key, id);
  return key;
}

KeyRange AllDeleted() { return KeyRange::WithPrefix(DeletedKey("")); }

SnapshotPtr WithDeleted(SnapshotPtr snapshot, FamilyId family) {
  return std::make_shared<SnapshotWithDeleted>(std::move(snapshot), family);
}

}  // namespace themis
